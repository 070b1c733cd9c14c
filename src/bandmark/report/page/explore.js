// Moving about the tree: choosing a clade, opening a folded one, and finding a lane.

function choose(node) {
  view.chosen = node;
  view.mark();
  const panel = document.getElementById("clade");
  panel.replaceChildren();
  panel.scrollTop = 0;
  panel.classList.toggle("idle", node === null);
  if (node === null) {
    const hint = "Click a branch of the tree, or a lane, to see what it holds.";
    return fill(panel, {}, [html("h3", {}, "Choose a clade"), html("p", { class: "aside" }, hint)]);
  }
  const button = (label, kind, click) => html("button", { type: "button", class: kind, click }, label);
  const folded = tree.size[view.top] > MOST_ROWS && !isLane(node) && node !== view.top;
  const [title, ...rest] = describeClade(node, bandsOf(node));
  fill(panel, {}, [
    button("Close", "link close", () => choose(null)),
    title,
    folded && html("p", {}, button("Open this clade", "open", () => zoom(node))),
    !isRoot(node) && html("p", {}, button("Widen to the next clade", "link widen", () => reveal(parents[node]))),
    rest,
  ]);
}

function zoom(top) {
  view.top = top;
  const toolbar = document.getElementById("zoom");
  toolbar.hidden = laneCount <= MOST_ROWS;
  toolbar.firstElementChild.textContent =
    `${counted(tree.size[top], "lane")}${isRoot(top) ? "" : ` of ${laneCount.toLocaleString("en")}`}. ` +
    (tree.size[top] > MOST_ROWS ? "A row with a wedge is the average of a clade: choose it, then open it." : "");
  for (const button of toolbar.querySelectorAll("button")) button.disabled = isRoot(top);
  redraw(document.getElementById("dendrogram"));
  choose(view.chosen);
}

/** Choose a node, and move the view if it is not in it. */
function reveal(node) {
  const { rows, brackets } = unfold(view.top);
  if (![...rows, ...brackets].includes(node)) zoom(surroundings(node));
  choose(node);
}

/** The widest clade around a node that needs no folding, or else the nearest. */
function surroundings(node) {
  let top = isLane(node) ? parents[node] : node;
  while (!isRoot(top) && tree.size[parents[top]] <= MOST_ROWS) top = parents[top];
  return top;
}

function scrollToChoice() {
  document.querySelector("#dendrogram .outline")?.scrollIntoView({ block: "center" });
}

/** Choose the next lane with this name or, if there is none, with a name that contains it. */
function findLane(event) {
  event.preventDefault();
  const wanted = event.target.querySelector("input").value.trim().toLowerCase();
  const matching = (test) => range(laneCount).filter((lane) =>
    [tree.names, tree.samples].some((names) => wanted && test(names[tree.first[lane]].toLowerCase())));
  let found = matching((name) => name === wanted);
  if (!found.length) found = matching((name) => name.includes(wanted));
  const next = (found.indexOf(view.chosen) + 1) % found.length;
  event.target.querySelector("output").textContent =
    found.length > 1 ? `${next + 1} of ${found.length}` : found.length ? "" : "No lane has that name.";
  if (!found.length) return;
  reveal(found[next]);
  scrollToChoice();
}

function startTree() {
  document.getElementById("find").onsubmit = findLane;
  document.getElementById("zoom-out").onclick = () => zoom(parents[view.top]);
  document.getElementById("zoom-reset").onclick = () => zoom(2 * laneCount - 2);
  for (const card of document.querySelectorAll(".subgroup")) {
    card.querySelector("button").onclick = () => {
      reveal(Number(card.dataset.node));
      scrollToChoice();
    };
  }
  zoom(view.top);
}
