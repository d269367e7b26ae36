// The charts of skerry inspect. This follows the script in page.html.

// In the order of time.
const PHASES = ["reading", "cutting", "counting", "numbering", "connecting", "nominating",
                "joining", "doubling", "finishing", "keeping", "labelling", "writing"];
const MAX_TARGETS = 200; // for hovering, across a chart

const share = row => known(row.finished_share)
  ? `${row.finished_is_estimate ? "about " : ""}${(100 * row.finished_share).toFixed(1)}%` : "–";
const meanLoad = row => sum(row.tuples_per_rank) / row.tuples_per_rank.length;
const loadRange = shown(loads => `${count(least(loads))} to ${count(most(loads))}`);

// Charts. One that no run has figures for is left out.

// A default pass is a single iteration, of which its steps tell more.
const ITERATIONS = {
  name: "iteration", rows: run => run.steps.length > 0 && run.iterations.length < 2 ? [] : run.iterations,
  first: row => row.iteration, last: row => row.iteration};
const STEPS = {
  name: "step", rows: run => run.steps, first: row => row.step,
  last: row => row.step + row.merged_steps - 1};

// `cells` describes a row on hover. `band` gives a low and a high value to shade between.
function lineChart(unit, {title, note, axis, value, scale, headings, cells, band}) {
  const rowsOf = run => unit.rows(run).filter(row => known(value(row)));
  const top = most(runs.flatMap(rowsOf).map(row => band ? band(row)[1] : value(row)));
  if (top === 0) return;
  const last = most(runs.flatMap(unit.rows).map(unit.last));
  const {root, x, y} = plot(title, note, {title: unit.name, ...ordinal(last)},
                            {title: axis, ...scale(top)});
  for (const run of runs.filter(run => rowsOf(run).length > 0)) {
    const pointsOf = height => rowsOf(run).map(row => [x(unit.first(row)), y(height(row))]);
    const points = pointsOf(value), group = layer(run);
    if (band) {
      const [low, high] = [0, 1].map(side => pointsOf(row => band(row)[side]));
      group.append(svg("path", {class: "band", d: `${through([...low].reverse().concat(high))}z`}),
                   svg("path", {class: "edge", d: through(low) + through(high)}));
    }
    group.append(line(run, points), points.length <= MAX_MARKS ? marks(run, points) : "");
    root.append(group);
  }
  const stride = Math.ceil(last / MAX_TARGETS);
  for (let i = 1; i <= last; i += stride)
    hover(root, [x(i - 0.5), TOP, x(stride) - x(0), BOTTOM - TOP], () =>
      table([`${unit.name} ${i}`, ...headings], runs.flatMap(run => unit.rows(run)
        .filter(row => unit.first(row) <= i && i <= unit.last(row))
        .map(row => [named(run), ...cells(row)]))));
}

// A bar for each run and phase, made of up to two `parts`.
function phaseChart({title, note, parts, headings, format}) {
  const names = PHASES.filter(name => runs.some(run => run.phases.some(row => row.phase === name)));
  const partsOf = (run, name) =>
    parts.map(key => run.phases.find(row => row.phase === name)?.[key] ?? null);
  const top = most(runs.flatMap(run => names.map(name => sum(partsOf(run, name)))));
  if (top === 0) return;
  const unit = format === size ? byteUnit(top) : {name: "seconds", bytes: 1};
  const {root, x, y} = plot(title, note, {title: unit.name, ...linear(top / unit.bytes)}, {
    title: "phase", names, ticks: names.map((_, i) => i), at: i => 1 - (i + 0.5) / names.length});
  const pitch = y(1) - y(0), thickness = Math.min(0.8 * pitch / runs.length, 14);
  names.forEach((name, row) => {
    runs.forEach((run, place) => {
      const lengths = partsOf(run, name).map(part => part / unit.bytes);
      root.append(layer(run, lengths.map((length, i) => svg("rect", {
        class: i ? "pale" : "solid", x: x(sum(lengths.slice(0, i))), width: x(length) - x(0),
        y: y(row) + (place - runs.length / 2) * thickness, height: 0.88 * thickness,
      }))));
    });
    hover(root, [x(0), y(row - 0.5), RIGHT - x(0), pitch], () =>
      table([name, ...headings], runs.map(run => [named(run), ...partsOf(run, name).map(format)])));
  });
}

function sizeChart() {
  const title = "Component sizes", note = "In classes by powers of two, each at its mean size";
  const all = runs.flatMap(run => run.sizes);
  if (all.length === 0) return;
  const {root, x, y} = plot(
    title, note, {title: "vertices (log scale)", ...logarithmic(most(all.map(row => row.greatest)))},
    {title: "components (log scale)", ...logarithmic(most(all.map(row => row.count)))});
  const pointOf = row => [x(row.vertices / row.count), y(row.count)];
  const classOf = row => row.least.toString(2).length;
  for (const run of runs) root.append(layer(run, marks(run, run.sizes.map(pointOf))));
  for (const hovered of all)
    hover(root, [...pointOf(hovered).map(place => place - 7), 14, 14], () =>
      table(["run", "vertices", "components"], runs.flatMap(run => run.sizes
        .filter(row => classOf(row) === classOf(hovered))
        .map(row => [named(run), row.least === row.greatest
          ? count(row.least) : loadRange([row.least, row.greatest]), count(row.count)]))));
}

const iterationTable = run => table(
  ["iteration", "live tuples", "live partitions", "completed", "finished", "per rank before",
   "per rank after", "read", "written", "exchanged", "time"],
  run.iterations.map(row => [
    ...[row.iteration, row.live_tuples, row.live_partitions, row.completed_partitions].map(count),
    share(row), ...[row.unbalanced_tuples_per_rank, row.tuples_per_rank].map(loadRange),
    ...[row.read_bytes, row.spilled_bytes, row.exchanged_bytes].map(size), seconds(row.seconds)]));

const stepTable = run => table(
  ["step", "live tuples", "completed", "largest", "per rank", "time"],
  run.steps.map(row => [
    row.merged_steps > 1 ? loadRange([row.step, STEPS.last(row)]) : count(row.step),
    ...[row.live_tuples, row.completed_partitions, row.largest_partition].map(count),
    loadRange(row.tuples_per_rank), seconds(row.seconds)]));

function listRuns() {
  const timeOf = run => run.phases.length > 0 ? sum(run.phases.map(row => row.seconds)) : null;
  document.getElementById("runs").append(table(
    ["run", "algorithm", "ranks", "vertices", "edges", "components", "largest", "iterations", "steps",
     "memory cap", "peak memory", "time"],
    runs.map(run => [named(run), run.algorithm ?? "–",
                     ...[run.ranks, run.vertices, run.edges, run.components, run.largest].map(count),
                     `${run.iterations.length}${run.finished ? "" : " so far"}`,
                     count(most(run.steps.map(STEPS.last)) || null),
                     size(run.memory_bytes), size(run.peak_rss_bytes), seconds(timeOf(run))])),
    ...runs.filter(run => run.command).map(run => html("code", {}, named(run)[0], run.command)));
  for (const run of runs)
    document.getElementById("details").append(html("details", {}, html("summary", {}, named(run)),
      run.top.length > 0 ? table(["largest components, by label", "vertices"],
                                 run.top.map(row => [row.label, count(row.size)])) : "",
      run.iterations.length > 0 ? iterationTable(run) : "", run.steps.length > 0 ? stepTable(run) : ""));
}

const loadsOf = row => [least(row.tuples_per_rank), meanLoad(row), most(row.tuples_per_rank)];
const LOAD = {
  note: "The mean, in a band from the minimum to the maximum", axis: "tuples on a rank",
  value: meanLoad, scale: top => linear(top, 1),
  band: row => [least(row.tuples_per_rank), most(row.tuples_per_rank)]};
const LARGEST = {
  axis: "vertices (log scale)", value: row => row.largest_partition || null, scale: logarithmic,
  headings: ["vertices"], cells: row => [count(row.largest_partition)]};

listRuns();
lineChart(STEPS, {
  title: "Live tuples by step", note: "All that are still ahead as the step starts", axis: "tuples",
  value: row => row.live_tuples, scale: top => linear(top, 1), headings: ["tuples"],
  cells: row => [count(row.live_tuples)]});
lineChart(STEPS, {
  ...LARGEST, title: "Largest partition by step", note: "So far, whether completed or not"});
lineChart(STEPS, {
  title: "Completed partitions by step", note: "Each is a whole component, and leaves the pass",
  axis: "partitions", value: row => row.completed_partitions, scale: top => linear(top, 1),
  headings: ["completed"], cells: row => [count(row.completed_partitions)]});
lineChart(STEPS, {
  ...LOAD, title: "Load per rank by step", headings: ["minimum", "mean", "maximum", "time"],
  cells: row => [...loadsOf(row).map(count), seconds(row.seconds)]});
lineChart(ITERATIONS, {
  title: "Live tuples", note: "At the start of each iteration", axis: "tuples",
  value: row => row.live_tuples, scale: top => linear(top, 1), headings: ["tuples", "partitions"],
  cells: row => [count(row.live_tuples), count(row.live_partitions)]});
lineChart(ITERATIONS, {
  title: "Finished vertices", note: "In a completed partition by the end of each iteration",
  axis: "% of vertices", value: row => known(row.finished_share) ? 100 * row.finished_share : null,
  scale: () => linear(100), headings: ["finished", "partitions completed"],
  cells: row => [share(row), count(row.completed_partitions)]});
lineChart(ITERATIONS, {
  ...LOAD, title: "Load per rank", headings: ["minimum", "mean", "maximum", "before rebalancing"],
  cells: row => [...loadsOf(row).map(count), loadRange(row.unbalanced_tuples_per_rank)]});
phaseChart({title: "Time by phase", note: "On the first rank",
            parts: ["seconds"], headings: ["time"], format: seconds});
phaseChart({title: "Scratch I/O by phase", note: "Written (solid) and read (pale) by all ranks",
            parts: ["spilled_bytes", "read_bytes"], headings: ["written", "read"], format: size});
phaseChart({title: "Exchange by phase", note: "Sent from one rank to another",
            parts: ["exchanged_bytes"], headings: ["sent"], format: size});
lineChart(ITERATIONS, {
  title: "Time by iteration", note: "On the first rank", axis: "seconds",
  value: row => row.seconds, scale: linear, headings: ["time", "nominating", "joining", "doubling"],
  cells: row => [row.seconds, row.nominating_seconds, row.joining_seconds, row.doubling_seconds]
    .map(value => seconds(value || null))});
lineChart(ITERATIONS, {
  ...LARGEST, title: "Largest partition", note: "At the end of each kept iteration, and of the last"});
sizeChart();
