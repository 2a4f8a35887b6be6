/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tools/plot.h"

#include <math.h>

#include "media/text.h"

/* In pixels. The legend is below the axes. */
#define LEFT 70
#define TOP 20
#define SIDE 440
#define BOTTOM (TOP + SIDE)
#define WIDTH (LEFT + SIDE + 30)
#define LEGEND_TOP (BOTTOM + 70)
#define LEGEND_STEP 20

#define LOWEST_RATE 0.0005
#define HIGHEST_RATE 0.6
#define MAX_NAME_CHARACTERS 48

static const double tick_percents[] = {0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 40, 60};
/* Told apart with any colour vision. */
static const char *const colours[] = {"#0072b2", "#d55e00", "#009e73",
                                      "#cc79a7", "#e69f00", "#56b4e9"};

struct Plot {
  GString *curves;
  guint count;
};

Plot *
plot_new(void)
{
  Plot *plot = g_new0(Plot, 1);
  plot->curves = g_string_new(NULL);
  return plot;
}

void
plot_free(Plot *plot)
{
  g_string_free(plot->curves, TRUE);
  g_free(plot);
}

/* The inverse of the normal distribution, by bisection. */
static double
deviate(double rate)
{
  double low = -8, high = 8;
  for (int i = 0; i < 20; i++) {
    double middle = (low + high) / 2;
    *(erfc(-middle / G_SQRT2) / 2 < rate ? &low : &high) = middle;
  }
  return low;
}

/* How far along an axis the rate lies. One beyond either end sits on the frame. */
static double
along(double rate)
{
  double origin = deviate(LOWEST_RATE);
  return SIDE * (deviate(CLAMP(rate, LOWEST_RATE, HIGHEST_RATE)) - origin) /
         (deviate(HIGHEST_RATE) - origin);
}

static void
draw_line(GString *svg, const GArray *curve, const char *colour)
{
  g_string_append_printf(svg, "<polyline fill='none' stroke='%s' stroke-width='2' points='",
                         colour);
  double last_x = -1, last_y = -1;
  const Rates *rates = &g_array_index(curve, Rates, 0);
  for (guint i = 0; i < curve->len; i++) {
    /* Most points lie inside a level run. */
    if (i > 0 && i + 1 < curve->len && rates[i - 1].false_rejects == rates[i + 1].false_rejects)
      continue;
    double x = LEFT + along(rates[i].false_accepts);
    double y = BOTTOM - along(rates[i].false_rejects);
    if (fabs(x - last_x) + fabs(y - last_y) >= 0.5) {
      g_string_append_printf(svg, "%.1f,%.1f ", x, y);
      last_x = x;
      last_y = y;
    }
  }
  g_string_append(svg, "'/>\n");
}

/* The end of a path says the most. */
static char *
legend_name(const char *name)
{
  g_autofree char *text = media_escape(name);
  /* XML cannot hold these two, even as references. */
  for (char *c = text; *c; c = g_utf8_next_char(c)) {
    if (g_utf8_get_char(c) == 0xfffe || g_utf8_get_char(c) == 0xffff)
      g_unichar_to_utf8(0xfffd, c);
  }
  glong excess = g_utf8_strlen(text, -1) - MAX_NAME_CHARACTERS;
  return g_markup_printf_escaped("%s%s", excess > 0 ? "…" : "",
                                 g_utf8_offset_to_pointer(text, MAX(excess, 0)));
}

void
plot_add_curve(Plot *plot, const char *name, const GArray *trials, const Summary *summary)
{
  const char *colour = colours[plot->count % G_N_ELEMENTS(colours)];
  g_autoptr(GArray) curve = trials_curve(trials);
  draw_line(plot->curves, curve, colour);
  g_string_append_printf(plot->curves,
                         "<circle cx='%.1f' cy='%.1f' r='4.5' fill='white' stroke='%s' "
                         "stroke-width='2'/>\n",
                         LEFT + along(summary->at_threshold.false_accepts),
                         BOTTOM - along(summary->at_threshold.false_rejects), colour);

  g_autofree char *text = legend_name(name);
  guint y = LEGEND_TOP + LEGEND_STEP * plot->count++;
  g_string_append_printf(plot->curves,
                         "<path d='M%d %u h24' stroke='%s' stroke-width='2'/>"
                         "<text x='%d' y='%u'>%s: EER %.1f%%</text>\n",
                         LEFT - 40, y - 4, colour, LEFT - 8, y, text, 100 * summary->equal_error);
}

static void
draw_axes(GString *svg)
{
  for (size_t i = 0; i < G_N_ELEMENTS(tick_percents); i++) {
    double percent = tick_percents[i];
    double x = LEFT + along(percent / 100), y = BOTTOM - along(percent / 100);
    g_string_append_printf(svg,
                           "<path d='M%.1f %d v%d M%d %.1f h%d' stroke='#ddd'/>"
                           "<text x='%.1f' y='%d' text-anchor='middle'>%g</text>"
                           "<text x='%d' y='%.1f' text-anchor='end'>%g</text>\n",
                           x, TOP, SIDE, LEFT, y, SIDE, x, BOTTOM + 18, percent, LEFT - 8, y + 4,
                           percent);
  }
  g_string_append_printf(svg,
                         "<path d='M%d %d l%d -%d' stroke='#999' stroke-dasharray='4'/>\n"
                         "<rect x='%d' y='%d' width='%d' height='%d' fill='none' stroke='black'/>\n"
                         "<text x='%d' y='%d' text-anchor='middle'>False accepts (%%)</text>\n"
                         "<text transform='translate(%d %d) rotate(-90)' text-anchor='middle'>"
                         "False rejects (%%)</text>\n",
                         LEFT, BOTTOM, SIDE, SIDE, LEFT, TOP, SIDE, SIDE, LEFT + SIDE / 2,
                         BOTTOM + 40, LEFT - 44, TOP + SIDE / 2);
}

char *
plot_to_svg(const Plot *plot)
{
  GString *svg = g_string_new(NULL);
  guint key_y = LEGEND_TOP + LEGEND_STEP * plot->count;
  g_string_append_printf(svg,
                         "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%u' "
                         "viewBox='0 0 %d %u' font-family='sans-serif' font-size='13'>\n"
                         "<title>Detection error trade-off</title>\n"
                         "<rect width='100%%' height='100%%' fill='white'/>\n",
                         WIDTH, key_y + LEGEND_STEP, WIDTH, key_y + LEGEND_STEP);
  draw_axes(svg);
  g_string_append_printf(svg,
                         "%s<circle cx='%d' cy='%u' r='4.5' fill='white' stroke='black'/>"
                         "<text x='%d' y='%u'>at the threshold</text>\n</svg>\n",
                         plot->curves->str, LEFT - 28, key_y - 4, LEFT - 8, key_y);
  return g_string_free(svg, FALSE);
}
