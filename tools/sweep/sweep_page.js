// The charts of skerry sweep. This follows the script in page.html, which has the one run.
const [sweep] = runs;
const levels = [...sweep.levels].sort((a, b) => a.bound - b.bound);
const [lowest, highest] = [levels[0].bound, levels.at(-1).bound];
const giant = level => level.vertices > 0 ? 100 * level.largest / level.vertices : 0;
const HEADINGS = [sweep.flag, "vertices", "edges", "components", "largest", "its share"];
const cells = level => [
  String(level.bound), ...[level.vertices, level.edges, level.components, level.largest].map(count),
  `${giant(level).toFixed(1)}%`];

// Bounds such as e-values lie evenly only by their logarithms.
function boundAxis() {
  const isWide = lowest > 0 && highest / lowest >= 100;
  const [low, high] = isWide ? [lowest, highest].map(Math.log10) : [lowest, highest];
  const step = Math.max(roundStep(high - low), isWide || sweep.flag.endsWith("count") ? 1 : 0);
  const [first, last] = [Math.floor(low / step), Math.ceil(high / step)];
  const places = Array.from({length: last - first + 1}, (_, i) => (first + i) * step);
  return {
    title: isWide ? `${sweep.flag} (log scale)` : sweep.flag,
    at: bound => ((isWide ? Math.log10(bound) : bound) / step - first) / (last - first),
    ticks: places.map(place => isWide ? Number(`1e${place}`) : place).filter(tick => !isWide || tick > 0 && isFinite(tick)),
    format: tick => String(+tick.toPrecision(12))};
}

function levelChart(title, note, axis, value, scale) {
  const {root, x, y} = plot(title, note, boundAxis(),
                            {title: axis, ...scale(most(levels.map(value)))});
  const points = levels.map(level => [x(level.bound), y(value(level))]);
  root.append(layer(sweep, line(sweep, points), points.length <= MAX_MARKS ? marks(sweep, points) : ""));
  const between = (i, j) => points[j] ? (points[i][0] + points[j][0]) / 2 : points[i][0] + 8 * (j - i);
  levels.forEach((level, i) =>
    hover(root, [between(i, i - 1), TOP, between(i, i + 1) - between(i, i - 1), BOTTOM - TOP],
          () => table(HEADINGS, [cells(level)])));
}

document.getElementById("runs").append(table(HEADINGS, levels.map(cells)),
                                       html("code", {}, sweep.command));
levelChart("The giant's share", "Of all vertices, those in the largest component", "% of vertices",
           giant, () => linear(100));
levelChart("Components", "A vertex without an edge is one too", "components",
           level => level.components, top => linear(top, 1));
levelChart("Vertices", "That the bound leaves", "vertices", level => level.vertices,
           top => linear(top, 1));
