# Draws the figures of docs/paper.md from the .dat files in the current folder.
# With -e 'format="png"' they come out as PNG.
if (!exists("format")) format = "svg"
start(name, width, height) = sprintf( \
  "set terminal %s size %d,%d font 'sans,%d' background 'white'; set output 'paper-%s.%s'", \
  format eq "svg" ? "svg" : "pngcairo", width, height, format eq "svg" ? 13 : 10, name, format)

array tasks[4] = ["Occupancy", "FSDD Jackson", "AReM bending", "AReM lying"]
set linetype 1 linecolor "#0072b2" linewidth 2 pointtype 7
set linetype 2 linecolor "#d55e00" linewidth 2 pointtype 5
set linetype 3 linecolor "#009e73" linewidth 2 pointtype 9
set linetype 4 linecolor "#cc79a7" linewidth 2 pointtype 13
set pointsize 0.7
set grid linecolor "#cccccc"
set border 3
set tics nomirror

eval start("width", 720, 400)
set xlabel "Datapath width, bits"
set ylabel "Test accuracy, %"
set xrange [16.3:5.7]
set xtics 1
set key center left at graph 0.02, 0.55 Left reverse
plot for [t = 1:4] "width.dat" using 1:t + 1 with linespoints title tasks[t]

eval start("newton", 720, 400)
set xlabel "Shift-Newton steps"
set ylabel "Distance below the exact z, LSB"
set xrange [0:12]
set key default
set logscale y
plot "newton.dat" using 1:($3 > 0 ? $3 : NaN) with linespoints linetype 2 title "Worst", \
     "" using 1:($2 > 0 ? $2 : NaN) with linespoints linetype 1 title "Mean"
unset logscale

eval start("cost", 1000, 560)
set multiplot layout 2,4 margins 0.1, 0.98, 0.1, 0.93 spacing 0.07, 0.09
set xrange [1:32]
set xtics 8
unset xlabel
do for [t = 1:4] {
  set title tasks[t]
  set ylabel (t == 1 ? "Cost, from the labels" : "")
  if (t == 1) { set key default } else { unset key }
  plot "cost.dat" index t - 1 using 1:2 with lines title "Descent", \
       "" index t - 1 using 1:3 with lines dashtype 2 title "+ annealing"
}
unset title
set xlabel "Step"
set yrange [0:1]
do for [t = 1:4] {
  set ylabel (t == 1 ? "Cost, from zero weights" : "")
  plot "cost.dat" index t - 1 using 1:4 with lines
}
unset multiplot

eval start("product", 1000, 560)
set multiplot layout 2,4 margins 0.07, 0.98, 0.1, 0.93 spacing 0.05, 0.09
set xrange [-10:10]
set yrange [-10:10]
set xtics 5
do for [row = 1:2] {
  do for [i = 0:3] {
    set title (row == 1 ? sprintf("%d bits", 16 - 2 * i) : "")
    set xlabel (row == 2 ? "Exact product" : "")
    set ylabel (i > 0 ? "" : row == 1 ? "MP, scaled" : "Multiplier, scaled")
    # A quarter of the pairs keeps the file small.
    plot "product.dat" index i every 4 using 1:row + 1 with points linetype row pointtype 7 pointsize 0.25, \
         x with lines linecolor "black" linewidth 1
  }
}
unset multiplot
