// The search box: a list of matches that the arrow keys walk and Enter picks from.

const MOST_MATCHES_LISTED = 8;
const simplified = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

// Whole matches of a name or id come first, then beginnings, then the rest, then a known group's members.
function findNodes(nodes, query) {
  const wanted = simplified(query);
  const tests = [
    (text) => text === wanted,
    (text) => text.startsWith(wanted),
    (text) => text.includes(wanted),
  ];
  const found = tests.flatMap((test) =>
    nodes.filter((node) => test(simplified(node.name)) || test(simplified(node.id))),
  );
  const members = nodes.filter((node) => node.group && simplified(node.group).includes(wanted));
  return [...new Set([...found, ...members])];
}

class SearchBox {
  // `onSearch` takes the query and returns the nodes that match. `onPick` takes one of them.
  constructor(onSearch, onPick) {
    this.input = byId("search");
    this.list = byId("matches");
    this.onPick = onPick;
    this.show([]);
    for (const type of ["input", "focus"]) {
      this.input.addEventListener(type, () => {
        const query = this.input.value.trim();
        if (query || type === "input") this.show(onSearch(query).slice(0, MOST_MATCHES_LISTED));
      });
    }
    this.input.addEventListener("blur", () => this.show([]));
    this.input.addEventListener("keydown", (event) => {
      const step = { ArrowDown: 1, ArrowUp: -1, Enter: 0 }[event.key];
      if (step === undefined || !this.listed.length) return;
      event.preventDefault();
      if (step) this.activate((this.active + step + this.listed.length) % this.listed.length);
      else this.onPick(this.listed[this.active]);
    });
  }

  clear() {
    this.input.value = "";
    this.show([]);
  }

  show(nodes) {
    this.listed = nodes;
    this.list.replaceChildren(
      ...nodes.map((node, position) => {
        const option = element("li", { id: `match-${position}` }, swatch(node.style), node.name);
        option.setAttribute("role", "option");
        option.addEventListener("mousedown", (event) => {
          event.preventDefault();
          this.onPick(node);
        });
        return option;
      }),
    );
    this.list.hidden = !nodes.length;
    this.input.setAttribute("aria-expanded", nodes.length > 0);
    this.activate(0);
  }

  activate(active) {
    this.active = active;
    [...this.list.children].forEach((option, position) =>
      option.setAttribute("aria-selected", position === active),
    );
    this.input.setAttribute("aria-activedescendant", this.list.children[active]?.id ?? "");
  }
}
