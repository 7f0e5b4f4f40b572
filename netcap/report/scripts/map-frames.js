// What a map shows: the part of the network that fills its frame, and an inset for a crowded core.
/* global data, points, segments, schemes, mainView, byPriority, arcHead, total, highest, lowest, distinct, overlap, INK */
/* exported homePlaces, frameRound, insetFor, markInset */

// Lines at the edge that carry no more than this share of the trains' km may lie outside the first view.
const OUTLYING = 0.01;
const LEADING = 12;
// An element of fewer pixels cannot be read.
const TINY = 26;
const CORE_ZOOMS = [8, 5, 3];
// An inset may cover this share of the lines. If it would cover more, a smaller one is tried.
const MOST_HIDDEN = 0.04;
const INSET_SIZES = [1, 0.8];

const placesOf = (element) => [element.tail, ...element.arcs.map(arcHead)].map((point) => points[point].at);

function boxRound(places) {
  const [low, high] = [lowest, highest].map((end) => [0, 1].map((axis) => end(places.map((at) => at[axis]))));
  return { centre: [(low[0] + high[0]) / 2, (low[1] + high[1]) / 2], size: [high[0] - low[0], high[1] - low[1]] };
}

// A frame has a size in pixels, a scale, and the pixel of its top left corner.
function frameRound(places, width, height, margin) {
  const { centre, size } = boxRound(places);
  const scale = Math.min((width - 2 * margin) / size[0], (height - 2 * margin) / size[1], 2 ** 15);
  return { width, height, scale, corner: { x: centre[0] * scale - width / 2, y: centre[1] * scale - height / 2 } };
}

// The places that the first view shows: all, unless a few outlying lines would make the rest much smaller. No finding is left outside.
function homePlaces(width, height) {
  const all = [...points.map((point) => point.at), ...segments.flatMap((segment) => segment.places)];
  const weighed = segments.map((segment, number) => ({ segment, weight: segment.km * (0.1 + mainView.onArc[2 * number].trains_peak) }));
  const spare = OUTLYING * total(weighed.map((each) => each.weight));
  const outlying = new Set();
  for (const [axis, way] of [[0, 1], [0, -1], [1, 1], [1, -1]]) {
    const outmost = ({ segment }) => Math.min(way * points[segment.a].at[axis], way * points[segment.b].at[axis]);
    let left = spare;
    for (const each of weighed.sort((a, b) => outmost(a) - outmost(b))) {
      left -= each.weight;
      if (left < 0) break;
      outlying.add(each.segment);
    }
  }
  const bulk = [
    ...segments.filter((segment) => !outlying.has(segment)).flatMap((segment) => segment.places),
    ...byPriority(mainView, "both").slice(0, 5).flatMap(placesOf),
    ...schemes.flatMap((scheme) => scheme.places),
  ];
  const scaleOf = (places) => frameRound(places, width, height, 0).scale;
  return scaleOf(bulk) > 1.15 * scaleOf(all) ? bulk : all;
}

// The corner of the map, clear of its controls, that hides least of the network, and nothing that is over its limit.
function freeCorner(scene, [width, height], taken, core) {
  const [right, bottom] = [scene.width - width - 6, scene.height - height - 6];
  const boxes = [[right, bottom], [6, bottom - 26], [right, 38], [50, 6]].map((at) => [...at, width, height]);
  const under = (box) => scene.lanes.filter(({ line }) => line.some((at) => overlap(box, [...at, 0, 0])));
  const harmless = (lanes) => lanes.length <= MOST_HIDDEN * scene.lanes.length && lanes.every(({ level }) => !(data.classes[level]?.above >= 1));
  const free = boxes.filter((box) => ![...taken, core].some((other) => overlap(box, other)) && harmless(under(box)));
  return free.sort((a, b) => under(a).length - under(b).length)[0];
}

function insetFor(scene, taken) {
  const largest = [Math.min(0.46 * scene.width, 270), Math.min(0.38 * scene.height, 230)];
  return INSET_SIZES.map((share) => insetOfSize(scene, taken, largest.map((each) => Math.round(share * each)))).find(Boolean) ?? null;
}

// The closest inset of this size on a crowded core, or null. A core is crowded if four leading bottlenecks lie in it, too small to read.
function insetOfSize(scene, taken, size) {
  const boxes = byPriority(mainView, "both").slice(0, LEADING).map((element) => boxRound(placesOf(element)));
  const tiny = boxes.filter((box) => Math.hypot(...box.size) * scene.scale < TINY).map((box) => box.centre);
  const crowds = CORE_ZOOMS.map((zoom) => {
    const near = (a, b) => [0, 1].every((axis) => Math.abs(a[axis] - b[axis]) * scene.scale * zoom < 0.36 * size[axis]);
    const members = tiny.map((at) => tiny.filter((other) => near(at, other))).sort((a, b) => b.length - a.length)[0] ?? [];
    return { zoom, members };
  });
  const most = highest(crowds.map(({ members }) => members.length));
  const crowd = crowds.find(({ members }) => members.length >= Math.max(4, 0.75 * most) && distinct(members.map(String)).length > 2);
  if (!crowd) return null;
  const { centre } = boxRound(crowd.members);
  const scale = scene.scale * crowd.zoom;
  const [x, y] = scene.pixel(centre);
  const [width, height] = size.map((each) => each / crowd.zoom);
  const core = [x - width / 2, y - height / 2, width, height];
  const box = freeCorner(scene, size, taken, core);
  const corner = { x: centre[0] * scale - size[0] / 2, y: centre[1] * scale - size[1] / 2 };
  return box ? { box, core, zoom: crowd.zoom, frame: { width: size[0], height: size[1], scale, corner } } : null;
}

function markInset(pen, { box, core }) {
  const nearest = ([x, y, width, height], to) => [Math.min(Math.max(to[0], x), x + width), Math.min(Math.max(to[1], y), y + height)];
  const from = nearest(box, [core[0] + core[2] / 2, core[1] + core[3] / 2]);
  Object.assign(pen, { strokeStyle: INK, lineWidth: 0.7 });
  pen.strokeRect(...core);
  pen.beginPath();
  pen.moveTo(...from);
  pen.lineTo(...nearest(core, from));
  pen.stroke();
}
