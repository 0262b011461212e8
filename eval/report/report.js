"use strict";

const PAGE_LENGTH = 20;
const byId = (id) => document.getElementById(id);

// Text reaches the page only as text nodes, never as markup.
function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

function sortBy(header) {
  const body = header.closest("table").tBodies[0];
  const direction = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of header.parentNode.cells) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", direction === 1 ? "ascending" : "descending");
  const rows = [...body.rows].sort((first, second) => {
    const [a, b] = [first, second].map((row) => row.cells[header.cellIndex]);
    if (!a.textContent || !b.textContent) return !a.textContent - !b.textContent;
    const gap = a.dataset.sort - b.dataset.sort;
    const byText = () => a.textContent.localeCompare(b.textContent, "en", { numeric: true });
    return direction * (Number.isNaN(gap) ? byText() : gap);
  });
  body.append(...rows);
}

// Unit n of the reference is slot 2n + 1; insertions fall in the even slots between.
function alignedColumns(units, outcomes) {
  const columns = [];
  for (let slot = 0; slot <= 2 * units.length; slot++) {
    const heard = outcomes.map((errors) => errors.filter(([at]) => at === slot).map((e) => e[1]));
    if (slot % 2) {
      const said = units[(slot - 1) / 2];
      const cell = ([unit]) =>
        unit === undefined ? ["", said] : unit ? ["substituted", unit] : ["deleted", said];
      columns.push([["", said], ...heard.map(cell)]);
    } else {
      for (let n = 0; heard.some((inserted) => n < inserted.length); n++) {
        const cell = (inserted) => (inserted[n] ? ["inserted", inserted[n]] : ["", ""]);
        columns.push([["", ""], ...heard.map(cell)]);
      }
    }
  }
  return columns;
}

function playButton(link) {
  const button = element("button", "play", "▶ play");
  button.onclick = () => {
    const player = byId("player");
    player.onerror = () => button.replaceWith(
      element("span", "unplayable", `cannot play ${decodeURIComponent(link.split("#")[0])}`));
    player.src = link;
    player.play().catch(() => {});
  };
  return button;
}

function utteranceView({ utterance, a, b }) {
  const count = (errors) => `${errors.length} error${errors.length === 1 ? "" : "s"}`;
  const slot = (className, cells) =>
    element("div", className, ...cells.map(([kind, text]) => element("span", kind, text)));
  const labels = ["said", `A: ${count(a)}`, `B: ${count(b)}`].map((text) => ["", text]);
  const heading = element("p", "", element("b", "", utterance.id));
  if (utterance.audio) heading.append(playButton(utterance.audio));
  if (utterance.speaker) heading.append(element("span", "tag", utterance.speaker));
  heading.append(element("span", "written", utterance.text));
  const columns = alignedColumns(utterance.units, [a, b]).map((cells) => slot("slot", cells));
  const slots = element("div", "slots", slot("slot labels", labels), ...columns);
  return element("div", "utterance", heading, slots);
}

const ORDERS = {
  worst: ({ a, b }) => -(a.length + b.length),
  gain: ({ a, b }) => b.length - a.length,
  loss: ({ a, b }) => a.length - b.length,
  corpus: () => 0,
};

const fold = (text) => text.normalize("NFC").toLowerCase().replace(/[\s_]+/g, " ").trim();

// It is kept, since every key that is typed searches all the utterances again.
function searchText({ utterance, a, b }) {
  if (utterance.search?.a !== a || utterance.search.b !== b) {
    const columns = alignedColumns(utterance.units, [a, b]);
    const lines = [0, 1, 2].map((row) =>
      columns.filter((cells) => cells[row][0] !== "deleted").map((cells) => cells[row][1]));
    const texts = lines.flatMap((units) => [units.join(" "), units.join("")]);
    const all = [utterance.id, utterance.speaker, utterance.text, ...texts];
    utterance.search = { a, b, text: all.map(fold).join("\n") };
  }
  return utterance.search.text;
}

function setUpComparison(testSets) {
  const choosers = [byId("system-a"), byId("system-b")];
  const testSet = () => testSets[byId("test-set").selectedIndex];
  let waiting = [];

  function showMore() {
    byId("alignments").append(...waiting.splice(0, PAGE_LENGTH).map(utteranceView));
    byId("more").hidden = !waiting.length;
  }

  function refresh() {
    const query = fold(byId("filter").value);
    const rank = ORDERS[byId("order").value];
    const rows = testSet().utterances.map((utterance) => {
      const [a, b] = choosers.map((c) => utterance.outcomes[utterance.choices[c.selectedIndex]]);
      return { utterance, a, b };
    });
    waiting = rows
      .filter((row) => !(byId("differing").checked && row.a === row.b))
      .filter((row) => !query || searchText(row).includes(query))
      .sort((first, second) => rank(first) - rank(second));
    const tally = (sign) => waiting.filter((row) => Math.sign(ORDERS.gain(row)) === sign).length;
    const { size } = testSet();
    const part = size > rows.length ? ` with the most errors, out of ${size}` : "";
    byId("tally").textContent = `${waiting.length} of ${rows.length} utterances${part}: ` +
      `B is better on ${tally(-1)} and worse on ${tally(1)}.`;
    byId("alignments").replaceChildren();
    showMore();
  }

  function chooseTestSet() {
    byId("alignments").lang = testSet().lang;
    choosers.forEach((chooser, side) => {
      chooser.replaceChildren(...testSet().systems.map((name) => new Option(name)));
      chooser.selectedIndex = testSet().shown[side];
    });
    refresh();
  }

  byId("test-set").append(...testSets.map(({ name }) => new Option(name)));
  byId("test-set").oninput = chooseTestSet;
  for (const id of ["system-a", "system-b", "order", "filter", "differing"]) {
    byId(id).oninput = refresh;
  }
  byId("more").onclick = showMore;
  chooseTestSet();
}

for (const header of document.querySelectorAll(".sortable th")) {
  header.onclick = () => sortBy(header);
}
for (const button of document.querySelectorAll("[data-audio]")) {
  button.replaceWith(playButton(button.dataset.audio));
}
const testSets = JSON.parse(byId("comparisons").textContent);
if (testSets.length) setUpComparison(testSets);
