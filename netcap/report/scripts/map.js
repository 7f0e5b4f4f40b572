// The map's behaviour: when it is drawn, what the pointer does, and its controls.

const MOST_INVESTMENTS = 10;
const inFindings = [...document.querySelectorAll("#findings a[data-investment]")].map((link) => investments[link.dataset.investment]);
const canvas = map.createPane("network").appendChild(html("canvas", { style: "position:absolute" }));
const wholeNetwork = L.latLngBounds(latLngs([...points.map((point) => point.xy), ...Object.values(data.bends).flat()]));
const insetCanvas = map.getContainer().appendChild(html("canvas", { id: "inset", role: "img", hidden: "" }));
const schematic = data.unplaced === points.length;
let scene = null;
let inset = null;
let tilesShown = false;
let pendingFrame = 0;
let moved = false;

// The works on the map are the schemes. Without a programme they are the investments that the findings name, and the best ones while their ranking is open.
function worksShown() {
  const best = state.tab === "investments" ? investments.slice(0, MOST_INVESTMENTS) : [];
  const shown = schemes.length ? schemes : [...inFindings, ...best];
  return distinct([...shown, ...(isWorks(state.selected) ? [state.selected] : [])]);
}

function controlBoxes() {
  const frame = map.getContainer().getBoundingClientRect();
  const boxes = [...byId("map").querySelectorAll(".leaflet-control, #map-note")].map((each) => each.getBoundingClientRect());
  return boxes.map((box) => [box.left - frame.left, box.top - frame.top, box.width, box.height]);
}

// Paint a frame of the map on a canvas. `beneath` may draw under the labels, and gives the boxes that they must keep clear of.
function paintScene(picture, frame, shown, beneath) {
  const painted = sceneOf(frame);
  const sharpness = Math.max(devicePixelRatio, 2);
  Object.assign(picture, { width: frame.width * sharpness, height: frame.height * sharpness });
  Object.assign(picture.style, { width: `${frame.width}px`, height: `${frame.height}px` });
  const pen = picture.getContext("2d");
  pen.scale(sharpness, sharpness);
  if (!tilesShown || picture !== canvas) drawLand(pen, painted);
  drawBands(pen, painted, shown);
  drawLanes(pen, painted);
  drawChosen(pen, painted);
  drawMarkers(pen, painted);
  drawLabels(pen, painted, shown, beneath(pen, painted));
  return painted;
}

function drawMap() {
  cancelAnimationFrame(pendingFrame);
  const { x: width, y: height } = map.getSize();
  const shown = worksShown();
  byId("legend-built").hidden = !shown.length;
  L.DomUtil.setPosition(canvas, map.containerPointToLayerPoint([0, 0]));
  scene = paintScene(canvas, { width, height, scale: 2 ** map.getZoom(), corner: map.getPixelBounds().min }, shown, (pen, painted) => {
    const taken = controlBoxes();
    inset = moved || !width ? null : insetFor(painted, taken);
    if (inset) markInset(pen, inset);
    painted.core = inset?.core;
    return inset ? [...taken, inset.box] : taken;
  });
  insetCanvas.hidden = !inset;
  if (!inset) return;
  inset.scene = paintScene(insetCanvas, inset.frame, shown, () => []);
  Object.assign(insetCanvas.style, { left: `${inset.box[0]}px`, top: `${inset.box[1]}px` });
  insetCanvas.setAttribute("aria-label", `The crowded core, ${inset.zoom} times as large`);
}

function redrawSoon() {
  cancelAnimationFrame(pendingFrame);
  pendingFrame = requestAnimationFrame(drawMap);
}

function showHome() {
  const { x, y } = map.getSize();
  const { scale, corner } = frameRound(homePlaces(x, y), x, y, Math.max(Math.min(x, y) / 18, 22));
  const centre = map.unproject([(corner.x + x / 2) / scale, (corner.y + y / 2) / scale], 0);
  map.setView(centre, Math.floor(10 * Math.log2(scale)) / 10, { animate: false });
  moved = false;
  redrawSoon();
}

// From the first view, which may leave outlying lines out, the button goes on to all of them.
function showWhole() {
  if (moved || map.getBounds().contains(wholeNetwork)) showHome();
  else map.fitBounds(wholeNetwork, { padding: [20, 20], animate: false });
}

function boundsOf(item) {
  if (isWorks(item)) return L.latLngBounds(latLngs(item.measures.flatMap(({ xy }) => xy)));
  return L.latLngBounds(latLngs([item.tail, ...item.arcs.map(arcHead)].map((point) => points[point].xy)));
}

// Close enough to tell neighbours apart, and no closer: the reader should still know where this is.
function bringIntoView(bounds) {
  const centre = bounds.getCenter();
  const [x, y] = projected([centre.lng, centre.lat]);
  const distances = points.map(({ at }) => Math.hypot(at[0] - x, at[1] - y)).sort((a, b) => a - b);
  const size = map.getSize();
  if (Math.min(size.x, size.y) < 100) return;
  const roomy = Math.log2(Math.min(size.x, size.y) / 1.4 / distances[Math.min(40, points.length - 1)]);
  const zoom = Math.min(Math.max(roomy, map.getZoom()), map.getBoundsZoom(bounds, false, [70, 70]));
  if (zoom > map.getZoom() + 0.7 || !map.getBounds().contains(bounds)) map.setView(centre, zoom, { animate: false });
}

function addControl(position, content) {
  const control = Object.assign(L.control({ position }), { onAdd: () => content });
  L.DomEvent.disableClickPropagation(content);
  control.addTo(map);
}

function offerBasemap({ basemap_url: url, basemap_credit: credit, show_basemap: shown }) {
  // Leaflet takes the credit as markup.
  const tiles = L.tileLayer(url, { attribution: html("span", null, credit).innerHTML, opacity: 0.7 });
  const show = (on) => {
    tilesShown = on;
    if (on) tiles.addTo(map);
    else tiles.remove();
    redrawSoon();
  };
  const box = html("input", { type: "checkbox", onchange: () => show(box.checked) });
  addControl("topright", html("label", { class: "basemap", title: "Loads map tiles from the internet" }, box, "Basemap"));
  show((box.checked = shown));
}

function followPointer() {
  const tooltip = L.tooltip({ direction: "top", offset: [0, -8] });
  const under = ({ containerPoint: { x, y } }) =>
    inset && overlap(inset.box, [x, y, 0, 0]) ? itemAt(inset.scene, [x - inset.box[0], y - inset.box[1]]) : scene && itemAt(scene, [x, y]);
  map.on("mousemove", (event) => {
    const item = under(event);
    map.getContainer().classList.toggle("pointing", Boolean(item));
    if (!item) return tooltip.close();
    const words = isWorks(item) ? [item.name, doubtTag(item)] : [loadChip(loadOf(item, state.period)), " ", fullName(item), doubtTag(item)];
    return tooltip.setLatLng(event.latlng).setContent(html("span", null, words)).openOn(map);
  });
  map.on("mouseout movestart", () => tooltip.close());
  map.on("click", (event) => choose(under(event), "map"));
  // The wheel scrolls the page until the reader has turned to the map.
  map.on("mousedown focus", () => map.scrollWheelZoom.enable());
  map.on("mouseout blur", () => map.scrollWheelZoom.disable());
}

function startMap() {
  const whole = svg("svg", { width: 30, height: 30 }, svg("path", { d: "M8 13V8h5M17 8h5v5M22 17v5h-5M13 22H8v-5", fill: "none", stroke: INK, "stroke-width": 2 }));
  addControl("topleft", html("div", { class: "leaflet-bar" }, html("button", { title: "Show the whole network", onclick: showWhole }, whole)));
  map.setMaxZoom(16);
  map.attributionControl.setPrefix(false);
  map.getContainer().setAttribute("aria-label", "Map of loads. The rankings beside it list the same places.");
  if (!schematic) L.control.scale({ imperial: false }).addTo(map);
  if (!schematic && settings.report.basemap_url) offerBasemap(settings.report);
  byId("legend-doubtful").hidden = !segments.some((segment) => segment.doubtful);
  byId("map-note").hidden = !data.unplaced;
  byId("map-note").textContent = schematic
    ? "Schematic: the study has no coordinates."
    : `Partly schematic: ${counted(data.unplaced, "point")} without coordinates.`;
  followPointer();
  map.on("movestart", () => (moved = true));
  map.on("move zoom", redrawSoon);
  new ResizeObserver(refitMap).observe(byId("map"));
  refitMap();
  onChange((cause) => {
    if (state.selected && ["link", "row", "history", "opening"].includes(cause)) bringIntoView(boundsOf(state.selected));
    drawMap();
  });
}

// A hidden frame, as in a notebook's folded cell, has no size to fit anything into.
function refitMap() {
  if (Math.min(map.getContainer().clientWidth, map.getContainer().clientHeight) < 50) return;
  const wasMoved = moved;
  map.invalidateSize({ animate: false });
  if (!wasMoved) showHome();
  redrawSoon();
}
