/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* MFCC_WIDE has a static function compiled for AVX2 and AVX-512 as well, and the loader picks the
 * best copy that the CPU can run. The compiler never reorders or fuses arithmetic, so all give the
 * same bits.
 *
 * A sanitizer is not ready when the loader picks, so such a build has the plain copy alone. The
 * kept scores thereby test it too. */
#ifndef MFCC_WIDE_H
#define MFCC_WIDE_H

#include <stdint.h> /* for __GLIBC__ */

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) &&                            \
    !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
#if __GNUC__ >= 12
#define MFCC_WIDE __attribute__((target_clones("arch=x86-64-v4", "avx2", "default"), flatten))
#else
#define MFCC_WIDE __attribute__((target_clones("avx2", "default"), flatten))
#endif
#else
#define MFCC_WIDE
#endif

#endif
