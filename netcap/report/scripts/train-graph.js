// A timetable's time–distance diagram: one line of the network and a few hours at a time.
/* global data, html, svg, fill, byId, rowsOf, chunks, distinct, highest, lowest, known, shortened, placeLabel, amount, clock, chart,
   hint, keyOf, figure, colourAt, dropDown, CLOCK_AXIS */
/* exported startTrainGraphs */

const GRAPH_HOURS = [1, 2, 4, 8, 24];
const FIRST_HOUR = data.day.start / 60;
const HOURS_OF_THE_DAY = Array.from({ length: 24 }, (_, hour) => FIRST_HOUR + hour);

// A run is a train's unbroken way along the line, as [minute, km]. A train that repeats has one each time.
function runsWithin(graph, from, to) {
  const runs = [];
  for (const train of rowsOf(graph.trains)) {
    for (const flat of graph.lines[train.path]) {
      const [first, last] = [train.start + flat[1], train.start + flat.at(-1)];
      const every = known(train.every) ? train.every : Infinity;
      const earliest = known(train.every) ? Math.ceil((from - last) / every) * every : 0;
      for (let later = earliest; first + later < to && last + later >= from; later += every) {
        runs.push({ train, places: chunks(flat, 2).map(([km, minute]) => [train.start + later + minute, km]) });
      }
    }
  }
  return runs;
}

// The hour from which most trains run, or most of the added trains if there are any.
function busiestHour(graph, hours) {
  const runs = runsWithin(graph, 60 * FIRST_HOUR, 60 * (FIRST_HOUR + 24));
  const counting = runs.some((run) => run.train.added) ? runs.filter((run) => run.train.added) : runs;
  const starts = counting.map((run) => run.places[0][0] / 60);
  const counts = HOURS_OF_THE_DAY.map((hour) => starts.filter((start) => start >= hour && start < hour + hours).length);
  const busiest = FIRST_HOUR + counts.indexOf(highest(counts));
  return Math.floor(lowest([...starts.filter((start) => start >= busiest), busiest + hours - 1]));
}

function nameStations(frame, stops, longest) {
  const named = [];
  for (const { name, km } of distinct([stops[0], stops.at(-1), ...[...stops].sort((a, b) => b.weight - a.weight)])) {
    const at = frame.y(km);
    if (named.some((other) => Math.abs(other - at) < 13)) continue;
    named.push(at);
    frame.draw(frame.line(frame.left, at, frame.right, at, "grid"));
    frame.add(frame.text(frame.left - 6, at + 4, "end", shortened(placeLabel(name), longest)));
  }
}

function trainGraph(graph, from, to, width) {
  const stops = rowsOf(graph.points);
  const narrow = width < 600;
  const y = { from: stops.at(-1).km, to: 0, ticks: [] };
  const frame = chart({ x: { from, to, ...CLOCK_AXIS }, y, width, height: 480, left: narrow ? 96 : 164, top: 10 });
  nameStations(frame, stops, narrow ? 12 : 21);
  const anyAdded = graph.trains.added.some(Boolean);
  const kindOf = (train) => (anyAdded ? (train.added ? "added" : "the study’s trains") : train.type);
  const kinds = distinct(rowsOf(graph.trains).map(kindOf)).sort();
  const colour = (kind) => (anyAdded ? (kind === "added" ? "#d55e00" : "#8a939c") : colourAt(kinds.indexOf(kind)));
  for (const { train, places } of runsWithin(graph, from, to)) {
    const line = frame.trace(places, colour(kindOf(train)), { style: `stroke-width:${to - from > 480 ? 0.8 : 1.4}` });
    frame.draw(svg("g", { class: "run" }, hint(`${train.name} (${train.type})`), line));
  }
  const words = "Each line is a train, and is level where it stands. Services without times are not drawn.";
  return figure(`${clock(from)} to ${clock(to)}`, words, frame.root, keyOf(kinds.map((kind) => [colour(kind), kind])));
}

function startTrainGraphs() {
  const place = html("div");
  // Added trains are shown over the whole day, since when they fit matters as much as how many.
  const shown = { line: 0, hours: innerWidth < 700 ? 2 : data.graphs[0].trains.added.some(Boolean) ? 24 : 4 };
  shown.hour = busiestHour(data.graphs[0], shown.hours);
  const draw = () => {
    const width = Math.min(byId("graphs").clientWidth, 1100);
    // Only the analysed day has all its trains.
    const hour = Math.min(shown.hour, FIRST_HOUR + 24 - shown.hours);
    fill(place, trainGraph(data.graphs[shown.line], 60 * hour, 60 * (hour + shown.hours), width));
  };
  const choice = (label, name, values, textOf) => {
    const list = dropDown(label, values.map(textOf), (number) => {
      shown[name] = values[number];
      draw();
    });
    list.lastChild.selectedIndex = values.indexOf(shown[name]);
    return list;
  };
  const lineName = (number) => {
    const { name, km } = data.graphs[number].points;
    return `${name[0]} – ${name.at(-1)}, ${amount(km.at(-1))} km`;
  };
  const choices = [
    choice("Line", "line", [...data.graphs.keys()], lineName),
    choice("From", "hour", HOURS_OF_THE_DAY, (hour) => clock(60 * hour)),
    choice("Hours", "hours", GRAPH_HOURS, String),
  ];
  fill(byId("graphs"), html("div", { class: "toolbar" }, choices), place);
  draw();
}
