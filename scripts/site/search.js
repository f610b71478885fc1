// Sphinx's search finds pages. This leads each result to its best section, and adds an excerpt.
const query = (new URLSearchParams(location.search).get("q") ?? "").toLowerCase().trim();
const excerpts = new Map();

// The part of a word that its other forms share: "entrop" for "entropy".
function root(word) {
  const stem = new Stemmer().stemWord(word);
  return word.startsWith(stem) ? stem : stem.slice(0, -1);
}
const roots = splitQuery(query).filter((word) => !stopwords.has(word)).map(root);

const otherNames = (entry) => entry.text.toLowerCase().match(/also called: ([^.]*)\./)?.[1].split(", ") ?? [];
const synonym = SECTIONS.glossary.find((entry) => otherNames(entry).includes(query));

function merit(section) {
  const heading = section.heading.toLowerCase(), text = section.text.toLowerCase();
  const share = (where) => roots.filter((word) => where.includes(word)).length / roots.length || 0;
  const mentions = Math.min(text.split(query).length - 1, 3);
  const named = heading === query || section === synonym;
  return 20 * named + 10 * share(`${heading} ${text}`) + 6 * share(heading) + (mentions && 5 + mentions);
}

function excerpt(text) {
  const places = [query, ...roots].map((words) => text.toLowerCase().indexOf(words));
  const place = places.find((index) => index >= 0) ?? 0;
  const start = place < 200 ? 0 : text.indexOf(" ", place - 90) + 1;
  const end = text.indexOf(" ", Math.max(start + 240, place + 90));
  return `${start ? "… " : ""}${end < 0 ? text.slice(start) : `${text.slice(start, end)} …`}`;
}

Scorer.score = (result) => {
  const [page, , anchor, , score, , kind] = result;
  if (kind === "object") return Math.min(score, 12); // a name in the code, after the prose on it
  const sections = SECTIONS[page], named = sections.find((section) => section.anchor === anchor);
  const best = named ?? sections.reduce((a, b) => (merit(b) > merit(a) ? b : a));
  const title = best === sections[0] ? best.heading : `${sections[0].heading} › ${best.heading}`;
  // Sphinx puts the title into the page as HTML.
  const escaped = Object.assign(document.createElement("p"), { textContent: title }).innerHTML;
  result.splice(0, 3, best.page, escaped, best.anchor);
  excerpts.set(`${best.page}.html${best.anchor}`, excerpt(best.text));
  if (page === "glossary") return merit(best) * 1.5;
  return merit(best) * (/^(inside|reference)\//.test(page) ? 0.6 : 1);
};

function addExcerpt(item) {
  const text = excerpts.get(item.querySelector("a").getAttribute("href"));
  if (!text) return;
  const paragraph = item.appendChild(document.createElement("p"));
  paragraph.className = "context";
  for (const word of text.split(/([\p{L}\p{N}_]+)/u)) {
    const sought = roots.some((start) => word.toLowerCase().startsWith(start));
    paragraph.append(sought ? Object.assign(document.createElement("mark"), { textContent: word }) : word);
  }
}

if (synonym) {
  const href = `?${new URLSearchParams({ q: synonym.heading })}`;
  const hint = Object.assign(document.createElement("p"), { className: "synonym" });
  hint.append("For more results, search for this manual's word: ");
  hint.append(Object.assign(document.createElement("a"), { href, textContent: synonym.heading }), ".");
  document.getElementById("search-results").after(hint);
}

new MutationObserver((changes) => {
  const added = changes.flatMap((change) => [...change.addedNodes]);
  added.filter((node) => node.nodeName === "LI").forEach(addExcerpt);
}).observe(document.getElementById("search-results"), { childList: true, subtree: true });
