// Names and tags on the map. The most important are placed first, each where it covers nothing.

const CELL = 4;
const AROUND = [[1, 0], [-1, 0], [0, -1], [0, 1], [0.8, -0.8], [-0.8, 0.8], [0.8, 0.8], [-0.8, -0.8]];
const TAGGED = 5;
const MOST_NUMBERS = 10;
// The point that the reader last searched for.
let sought = null;

const overlap = (a, b) => a[0] <= b[0] + b[2] && b[0] <= a[0] + a[2] && a[1] <= b[1] + b[3] && b[1] <= a[1] + a[3];

const byImportance = points.map((_, number) => number).sort((a, b) => points[b].weight - points[a].weight);

class Room {
  constructor(scene, taken) {
    Object.assign(this, { scene, taken, columns: Math.ceil(scene.width / CELL) + 1 });
    this.inked = new Uint8Array(this.columns * (Math.ceil(scene.height / CELL) + 1));
    for (const { line, level } of scene.lanes) {
      line.slice(1).forEach((to, number) => this.ink(line[number], to, level >= 2 ? 4 : 1));
    }
    for (const { at: [x, y], size } of scene.markers) {
      for (const dy of [-size, 0, size]) this.ink([x - size, y + dy], [x + size, y + dy], 4);
    }
  }

  ink([x, y], [toX, toY], weight) {
    const steps = Math.min(Math.ceil(Math.hypot(toX - x, toY - y) / CELL), 20000) || 1;
    for (let step = 0; step <= steps; step++) {
      const at = [x + ((toX - x) * step) / steps, y + ((toY - y) * step) / steps];
      const cell = Math.floor(at[1] / CELL) * this.columns + Math.floor(at[0] / CELL);
      if (this.scene.sees(at)) this.inked[cell] = Math.max(this.inked[cell], weight);
    }
  }

  covered([x, y, width, height]) {
    let sum = 0;
    for (let row = Math.floor(y / CELL); row * CELL < y + height; row++) {
      for (let column = Math.floor(x / CELL); column * CELL < x + width; column++) sum += this.inked[row * this.columns + column];
    }
    return sum;
  }

  // The box near a place that hides least of the network, or none if each hides more than `most`.
  // It lies on the side `towards` if it can, and so that a line to it crosses no other box.
  claim([x, y], width, height, gaps, most, towards = [0, 0]) {
    let [best, least] = [null, most];
    for (const gap of gaps) {
      for (const [dx, dy] of AROUND) {
        const box = [x + dx * gap + ((Math.sign(dx) - 1) * width) / 2, y + dy * gap + ((Math.sign(dy) - 1) * height) / 2, width, height];
        const padded = [box[0] - 3, box[1] - 1, width + 6, height + 2];
        const inside = this.scene.sees(box, 2) && this.scene.sees([box[0] + width, box[1] + height], 2);
        const way = [0.3, 0.6, 0.9].map((share) => [x + dx * gap * share, y + dy * gap * share, 0, 0]);
        const crosses = gaps.length > 1 && this.taken.some((other) => way.some((at) => overlap(at, other)));
        const aside = Math.hypot(...towards) - dx * towards[0] - dy * towards[1];
        const cost = inside ? this.covered(box) + (gap - gaps[0]) / 3 + 12 * aside + 30 * crosses : Infinity;
        if (cost < least && !this.taken.some((other) => overlap(padded, other))) [best, least] = [box, cost];
      }
    }
    if (best) this.taken.push(best);
    return best;
  }
}

// Where an element's tag points, and for one direction of a line the side on which that is drawn.
function placeOf(element, scene) {
  if (!isLine(element)) {
    return { at: scene.markers.find((each) => each.element === element)?.at ?? scene.pixel(points[element.tail].at) };
  }
  const middles = lanesOf(element, scene).map((lane) => middleOf(lane.line));
  const { at, way } = middles.filter((each) => scene.sees(each.at)).sort((a, b) => b.length - a.length)[0] ?? {};
  return { at, towards: way && element.tracks > 1 && scene.stroke > 2 ? [-SIDE * way[1], SIDE * way[0]] : undefined };
}

// Find room for a tag. It is painted later, so that no name or leader covers it.
function placeTag(pen, room, item, { at, towards }, text, { colour, ink }, radius) {
  pen.font = `700 12px ${FONT}`;
  const width = Math.max(pen.measureText(text).width + 9, 19);
  // What lies in the core has its tag in the inset.
  const inCore = at && room.scene.core && overlap(room.scene.core, [...at, 0, 0]);
  const box = at && !inCore && room.scene.sees(at) && room.claim(at, width, 19, [12, 22, 36, 52], Infinity, towards);
  if (!box) return;
  const centre = [box[0] + width / 2, box[1] + 9.5];
  room.leaders.push([at, centre]);
  room.ink(at, centre, 2);
  room.scene.tags.push({ item, box, text, colour, ink, radius, centre });
}

function paintTags(pen, room) {
  strokeLines(pen, room.leaders, INK, 0.8);
  Object.assign(pen, { font: `700 12px ${FONT}`, textAlign: "center" });
  for (const { box, text, colour, ink, radius, centre } of room.scene.tags) {
    pen.beginPath();
    pen.roundRect(...box, radius);
    pen.fillStyle = colour;
    pen.fill();
    if (ink === BUILT) Object.assign(pen, { strokeStyle: BUILT, lineWidth: 1.5 }).stroke();
    pen.fillStyle = ink;
    pen.fillText(text, centre[0], centre[1] + 0.5);
  }
}

// Names keep `apart` pixels between their points, so that it is plain which name is whose.
function drawName(pen, room, number, { bold = false, apart = 0, hiding = Infinity }) {
  const { scene } = room;
  const point = points[number];
  const at = scene.pixel(point.at);
  if (!scene.sees(at) || scene.names.some((name) => Math.hypot(name.at[0] - at[0], name.at[1] - at[1]) <= apart)) return;
  if (!bold && room.taken.some((box) => overlap(box, [at[0] - 3, at[1] - 3, 6, 6]))) return;
  const minor = point.role === "halt" && !bold;
  const text = shortened(placeLabel(point.name), scene.width < 500 ? 18 : 24);
  pen.font = `${bold ? 700 : 400} ${minor ? 11 : 12}px ${FONT}`;
  const own = scene.markers.filter((marker) => marker.element.tail === number);
  const gap = 3 + Math.max(1.7 * scene.stroke, ...own.map((marker) => Math.abs(marker.at[0] - at[0]) + 1.2 * marker.size));
  const box = room.claim(at, pen.measureText(text).width, 13, [gap], hiding);
  if (!box) return;
  scene.names.push({ number, at });
  Object.assign(pen, { textAlign: "left", strokeStyle: "#f6f4efe6", lineWidth: 3, fillStyle: minor ? "#565e68" : INK });
  pen.strokeText(text, box[0], box[1] + 7);
  pen.fillText(text, box[0], box[1] + 7);
  if (own.length) return;
  strokeLines(pen, [[at]], INK, minor ? 5 : 6.5);
  strokeLines(pen, [[at]], "#fff", minor ? 3 : 4);
}

// `taken` are the boxes of the map's own controls.
function drawLabels(pen, scene, shown, taken) {
  const room = Object.assign(new Room(scene, taken), { leaders: [] });
  Object.assign(scene, { tags: [], names: [] });
  pen.textBaseline = "middle";
  const chosen = state.selected && !isWorks(state.selected) ? [state.selected] : [];
  const worst = rankedPlaces().slice(0, TAGGED);
  const ends = (elements) => elements.flatMap((element) => [element.tail, element.head].filter(known));
  const seen = byImportance.filter((point) => points[point].platform && scene.sees(scene.pixel(points[point].at))).slice(0, 1500);
  const most = Math.max((scene.width * scene.height) / (scene.stroke > 2 ? 8000 : 15000), 7);
  for (const point of [sought, ...ends(chosen)].filter(known)) drawName(pen, room, point, { bold: true });
  if (scene.stroke > 2) for (const point of ends(worst)) drawName(pen, room, point, { bold: true, apart: 14 });
  for (const point of seen) if (scene.names.length < most / 3) drawName(pen, room, point, { apart: 48 });
  for (const element of distinct([...chosen, ...(state.tab === "bottlenecks" ? worst : [])])) {
    const load = loadOf(element, state.period);
    if (load) placeTag(pen, room, element, placeOf(element, scene), loadText(load), data.classes[classOf(load)], 3);
  }
  // One number each, at the measure nearest to their middle. A number in a ring rests on doubtful tracks.
  for (const works of shown.filter((each, number) => numberOf(each) && (number < MOST_NUMBERS || !schemes.length || each === state.selected || each.advice === "build first"))) {
    const places = shapesOf(works, scene).map((line) => middleOf(line).at).filter((at) => scene.sees(at));
    const spread = ([x, y]) => total(places.map((at) => Math.hypot(at[0] - x, at[1] - y)));
    const style = doubtWords(works) ? { colour: "#fff", ink: BUILT } : { colour: BUILT, ink: "#fff" };
    placeTag(pen, room, works, { at: [...places].sort((a, b) => spread(a) - spread(b))[0] }, String(numberOf(works)), style, 10);
  }
  const spacing = scene.stroke > 2 ? { apart: 20, hiding: 7 } : { apart: 40, hiding: 22 };
  const stations = seen.filter((point) => points[point].role !== "halt");
  for (const point of [...stations, ...seen]) if (scene.names.length < most) drawName(pen, room, point, spacing);
  paintTags(pen, room);
}
