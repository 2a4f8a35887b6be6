# Reads Meson's JSON log, an object for each test program, and counts the single tests in their TAP.
def lines: .stdout // "" | split("\n");
def skips:
  if .returncode == 77 then ["\(.name): it cannot run here"]
  else
    .name as $program
    | [lines[]
       | capture("^(ok\\b *[0-9]* *-? *(?<test>.*?)|1\\.\\.0) *# *skip\\S* *(?<why>.*)"; "i")
       | "\(if (.test // "") == "" then $program else .test end): \(.why)"]
  end;
def passes: [lines[] | select(test("^ok\\b") and (test("# *skip"; "i") | not))] | length;

# A program that crashed, hung or stopped before its plan may have reported no failure of its own.
def finished:
  (.result == "OK" or .result == "SKIP")
  and (.returncode == 77 or any(lines[]; test("^1\\.\\.([1-9]|0 *# *skip)"; "i")));
def failures:
  [lines[] | select(test("^not ok\\b")) | sub("^not ok *[0-9]* *-? *"; "")] as $own
  | if $own == [] and (finished | not) then ["it did not finish cleanly"] else $own end;

[.[] | skips[]] as $skipped
| [.[] | "\(.name): \(failures[])"] as $failed
| "skipped: \($skipped[])",
  "FAILED: \($failed[])",
  "\(map(passes) | add // 0) passed, \($failed | length) failed, \($skipped | length) skipped"
