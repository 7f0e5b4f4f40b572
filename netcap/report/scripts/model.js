// The page's data as objects: points, the elements of each view, and investments.

const data = JSON.parse(byId("data").textContent);
const { summary } = data;
const { settings } = summary;
const points = rowsOf(data.points);
const segments = rowsOf(data.segments);
const TRAIN_KM = `train-km ${summary.train_km_per === "hour" ? "an hour" : "a day"}`;
const KINDS = { section: "section", route_node: "junction", track_group: "station tracks", stretch: "stretch" };
const isLine = (element) => element.kind === "section" || element.kind === "stretch";
const PERIODS = { both: "Load", peak: "Peak load", day: "Load over the day", forecast: `Load ${data.future}` };

const arcTail = (arc) => segments[arc >> 1][arc & 1 ? "b" : "a"];
const arcHead = (arc) => arcTail(arc ^ 1);
const addressOf = (...parts) => parts.map(encodeURIComponent).join("/");
const placeKey = (kind, ids, { via, parallel }) => addressOf(kind, ...ids, ...(via ? [via] : []), ...(parallel > 1 ? [parallel] : []));

const investments = rowsOf(data.tables.investments).map((row, number) => ({
  ...row,
  kind: "investment",
  name: row.alternative,
  key: addressOf("investment", row.alternative),
  measures: data.measures[number],
  delay_doubt: data.delay_doubts[number],
  only_by_delay: data.only_by_delay[number],
}));
const programme = rowsOf(data.tables.programme).map((step) => Object.assign(investments[step.rank - 1], { step }));

const schemes = data.schemes.map((row) => {
  const steps = programme.filter((each) => each.step.scheme === row.scheme);
  const scheme = { ...row, kind: "scheme", name: row.scheme, key: addressOf("scheme", row.scheme), steps };
  for (const each of steps) each.scheme = scheme;
  return Object.assign(scheme, { measures: steps.flatMap((each) => each.measures), relieved: rowsOf(row.places), checks: rowsOf(row.checks) });
});
const isWorks = (item) => item?.kind === "investment" || item?.kind === "scheme";

// A view is unpacked when it is first shown.
function unpacked(view) {
  if (view.elements) return view;
  view.elements = new Map();
  view.byKey = new Map([...investments, ...schemes].map((each) => [each.key, each]));
  for (const [kind, table] of Object.entries(view.tables)) {
    for (const row of rowsOf(table)) addElement(view, Object.assign(row, { kind, arcs: [], stretches: [], load: loadOf(row, "both") ?? 0 }));
  }
  view.ranked = rowsOf(view.ranking).map((row, place) =>
    Object.assign(view.elements.get(row.element), row, { rank: place + 1 }),
  );
  view.onArc = view.arcs.map((number) => view.elements.get(number));
  view.onArc.forEach((element, arc) => element.arcs.push(arc));
  for (const stretch of view.ranked.filter((each) => each.kind === "stretch")) {
    stretch.sections = stretch.lanes.map((lane) => view.elements.get(lane));
    stretch.arcs = stretch.sections.flatMap((section) => section.arcs);
    for (const section of stretch.sections) section.stretches.push(stretch);
  }
  view.atPoints = [...view.elements.values()].filter((each) => !isLine(each) && each.load > 0);
  return view;
}

function addElement(view, element) {
  const ends = [element.tail, element.head].filter(known).map((point) => points[point]);
  element.name = ends.map((point) => point.name).join(element.tracks === 1 ? " – " : " → ");
  element.key = placeKey(element.kind, ends.map((point) => point.id), element);
  // Both rows of a single track are one element, the first.
  const first = element.kind === "section" && element.tracks === 1 && view.elements.get(element.element ^ 1);
  if (first) first.opposite = element;
  else view.elements.set(element.element, element);
  view.byKey.set(element.key, first || element);
}

function loadOf(element, period) {
  if (period === "forecast") return element.load_forecast || null;
  if (period === "both") return Math.max(loadOf(element, "peak"), loadOf(element, "day")) || null;
  return element[`occupancy_${period}`] / element[`limit_${period}`] || null;
}

// First what holds back most traffic, and then the fullest of the rest.
function byPriority(view, period) {
  view.byPriority ??= {};
  const order = (a, b) => b.held_back_train_km - a.held_back_train_km || loadOf(b, period) - loadOf(a, period);
  return (view.byPriority[period] ??= view.ranked.filter((each) => loadOf(each, period)).sort(order));
}

// A section shows on the map as the fullest stretch that holds it, if that is fuller.
const fullestOn = (section, period) =>
  section.stretches.reduce((best, each) => (loadOf(each, period) > loadOf(best, period) ? each : best), section);

// Two decimals, unless they would hide that a load is over its limit.
const loadDecimals = (load) => (load > 1.000001 && load < 1.005 ? Math.ceil(-Math.log10(2 * (load - 1))) : 2);
const loadText = (load) => fixed(load, loadDecimals(load));

// By the load as it is written, so that equal figures have one colour.
function classOf(load) {
  const written = loadDecimals(load) > 2 ? load : Math.round(100 * load) / 100 || load;
  return data.classes.findLastIndex((each) => written > each.above);
}

function loadChip(load) {
  const style = data.classes[classOf(load)];
  return style && html("span", { class: "load", style: `background:${style.colour};color:${style.ink}` }, loadText(load));
}

// The analysis tells a station's elements apart by their kind in brackets.
const fullName = (element) => (element.kind === "section" ? element.name : `${element.name} (${KINDS[element.kind]})`);
const mainView = unpacked(data.views[0]);
const elementNamed = (name) => mainView.ranked.find((element) => fullName(element) === name);
