// The rankings beside the map: sortable, and in step with what is chosen.

const PAGE_ROWS = 50;

const ONLY_BY_DELAY = "pays only through estimated delay";

const rankedPlaces = () => byPriority(state.view, state.period);
const allAssumed = () => (state.view.allAssumed ??= state.view.ranked.every((each) => each.assumed));
const doubtWords = (item) => known(item.confidence) && item.confidence < data.sure && `tracks only ${Math.floor(100 * item.confidence + 1e-6)}% sure`;
const doubtTag = (item) => doubtWords(item) && [" ", html("span", { class: "tag" }, doubtWords(item))];
const assumedTag = (item) => item.assumed && !allAssumed() && !doubtWords(item) && html("span", { class: "tag", title: `Assumed: ${assumedWords(item)}` }, "assumed");
const nameCell = (item, ...more) => [html("a", { href: hrefOf({ key: item.key }) }, item.name), item.tail >= 0 && item.kind !== "section" && ` · ${KINDS[item.kind]}`, doubtTag(item), more];
const small = (text) => text && html("small", null, text);
const badge = (number, doubted) => html("b", { class: doubted ? "badge doubted" : "badge" }, number);
// A green number is a scheme's place in the order of building. Only without schemes is it an investment's rank.
const numberOf = (works) => (works.kind === "scheme" ? works.order : !schemes.length && works.rank);
const badgeOf = (works) => numberOf(works) && badge(numberOf(works), doubtWords(works));
const anyHeldBack = data.views.some((view) => view.ranking.held_back_train_km.some(Boolean));
const relief = (each) => (known(each.load_before) ? `Load ${loadText(each.load_before)} → ${loadText(each.load_after)}` : "");
const figureColumn = (title, value) => ({ title, value, falling: true, cell: (item) => amount(value(item)) });
const placeColumn = (cell) => ({ title: "#", value: (_, place) => place, cell });

function investmentRemark(each) {
  const held = each.package ? "gains only in a package" : each.held_back_by && `held back by ${each.held_back_by}`;
  const byDelay = summary.ranked_by === "value" && each.only_by_delay && ONLY_BY_DELAY;
  return present([relief(each), held, byDelay, each.side_effect && "a change of operation"]).join("; ");
}

const RANKINGS = {
  schemes: {
    title: "Schemes",
    items: () => schemes,
    note: `In the order of building, each with what it adds. Cost and net present value in ${summary.cost_unit}, and the share of futures in which it pays.`,
    columns: [
      placeColumn(badgeOf),
      {
        title: "Scheme",
        value: (each) => each.name,
        cell: (each) => nameCell(each, each.advice === "build first" && [" ", html("span", { class: "tag advice" }, each.advice)], small(present([capital(each.works), each.when, each.caveat && ONLY_BY_DELAY]).join("; "))),
      },
      figureColumn("Cost", (each) => each.cost),
      { ...figureColumn("Value", (each) => each.npv), cell: (each) => [amount(each.npv), small(`pays in ${percent(each.chance_pays)}`)] },
    ],
  },
  bottlenecks: {
    title: "Bottlenecks",
    items: rankedPlaces,
    get note() {
      const held = anyHeldBack && `First what holds back most, in ${TRAIN_KM} ${data.future}.`;
      return present([held, allAssumed() && "Every load here rests on assumed values."]).join(" ");
    },
    empty: "No place has a load in this view.",
    columns: [
      placeColumn((_, place) => String(place)),
      {
        title: "Where, and why",
        value: (each) => each.name,
        cell: (each) => nameCell(each, assumedTag(each), small(capital(each.cause))),
      },
      { ...figureColumn("Load", (each) => loadOf(each, state.period)), cell: (each) => loadChip(loadOf(each, state.period)) },
      ...(anyHeldBack ? [figureColumn("Holds back", (each) => each.held_back_train_km)] : []),
    ],
  },
  investments: {
    title: "Investments",
    items: () => investments,
    note: `Each measure alone, best value first. Cost in ${summary.cost_unit}; gain in ${TRAIN_KM}; the ratio is ${summary.ranked_by === "value" ? "benefit" : "gain"} ÷ cost.`,
    empty: "There is no investment to rank: the study lists none, and none was proposed.",
    columns: [
      placeColumn((each) => badgeOf(each) || each.rank),
      { title: "Measure", value: (each) => each.name, cell: (each) => nameCell(each, spelledOut(each), small(investmentRemark(each))) },
      figureColumn("Cost", (each) => each.cost),
      figureColumn("Gain", (each) => each.gain_train_km),
      figureColumn("Ratio", (each) => (summary.ranked_by === "value" ? each.bcr : each.gain_per_cost)),
    ],
  },
};

function sortedRows({ items, columns, sort }) {
  const rows = items().map((item, number) => ({ item, place: number + 1, value: columns[sort.column].value(item, number + 1) }));
  const compare = (a, b) => (typeof a === "string" ? a.localeCompare(b) : a - b);
  return rows.sort((a, b) => (a.value === null) - (b.value === null) || sort.way * compare(a.value, b.value));
}

function rankingHeader(ranking) {
  return ranking.columns.map((column, number) => {
    const { sort } = ranking;
    const onclick = () => {
      ranking.sort = { column: number, way: sort.column === number ? -sort.way : column.falling ? -1 : 1 };
      drawRanking();
      byId("ranking").scrollTop = 0;
    };
    const sorted = sort.column === number ? (sort.way > 0 ? "ascending" : "descending") : null;
    return html("th", { class: number === 1 ? null : "n", "aria-sort": sorted }, html("button", { onclick }, column.title));
  });
}

// The chosen row opens to show its most telling picture, so that the map stays in sight.
function rankingRow({ columns }, { item, place }) {
  const onclick = (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    choose(item, "row");
  };
  const cells = columns.map((column, number) => html("td", { class: number === 1 ? null : "n" }, column.cell(item, place)));
  const open = item === state.selected;
  return [
    html("tr", { onclick, "aria-current": open ? "true" : null }, cells),
    (open || (item.kind === "scheme" && item === state.selected?.scheme)) && byId("detail") && html("tr", { class: "glimpse" }, html("td", { colspan: columns.length }, glimpseOf(item))),
  ];
}

function drawRanking() {
  const [ranking, panel] = [RANKINGS[state.tab], byId("ranking")];
  const stops = () => [...panel.querySelectorAll("a, button")];
  const focused = stops().indexOf(document.activeElement);
  const rows = sortedRows(ranking);
  const shown = rows.filter(({ item }, number) => number < ranking.length || item === state.selected);
  const more = () => {
    ranking.length += 4 * PAGE_ROWS;
    drawRanking();
  };
  const body = html("tbody", null, shown.map((row) => rankingRow(ranking, row)));
  const elsewhere = state.tab !== "bottlenecks" && state.scenario !== USUAL.scenario ? ` For scenario “${USUAL.scenario}”.` : "";
  const note = rows.length ? ranking.note && ranking.note + elsewhere : ranking.empty;
  fill(
    panel,
    note && html("p", { class: "note" }, note),
    rows.length > 0 && html("table", null, html("thead", null, html("tr", null, rankingHeader(ranking))), body),
    rows.length > shown.length && html("button", { class: "more", onclick: more }, `Show more of ${amount(rows.length)}`),
  );
  stops()[focused]?.focus({ preventScroll: true });
}

function startRankings() {
  const names = Object.keys(RANKINGS).filter((name) => name !== "schemes" || schemes.length);
  const open = (name) => {
    state.tab = name;
    byId("ranking").scrollTop = 0;
    announce("tab");
  };
  const tabs = names.map((name, number) => {
    Object.assign(RANKINGS[name], { sort: { column: 0, way: 1 }, length: PAGE_ROWS });
    const onkeydown = ({ key }) => {
      const next = tabs[number + { ArrowRight: 1, ArrowLeft: -1 }[key]];
      next?.focus();
      next?.click();
    };
    return html("button", { role: "tab", "aria-controls": "ranking", onclick: () => open(name), onkeydown }, RANKINGS[name].title);
  });
  fill(byId("tabs"), tabs);
  onChange(() => {
    tabs.forEach((tab, number) => tab.setAttribute("aria-selected", names[number] === state.tab));
    drawRanking();
    const [panel, row] = [byId("ranking"), byId("ranking").querySelector("[aria-current]")];
    const top = row && row.getBoundingClientRect().top - panel.getBoundingClientRect().top;
    const spare = row && panel.clientHeight - row.offsetHeight - (row.nextSibling?.offsetHeight ?? 0);
    if (row) panel.scrollTop += top - Math.max(Math.min(top, spare), 32);
  });
}
