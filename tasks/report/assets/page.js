// What every page needs: its data, small helpers, folded lists and the copy button.
// Users' text reaches the page only through `element` and `shape`, which never parse it.

const report = JSON.parse(document.getElementById("report-data").textContent);
const FONT = getComputedStyle(document.body).fontFamily;
const INK = "#1b2430";
const [ALARM, NEGATIVE] = ["--alarm", "--negative"].map((name) => getComputedStyle(document.body).getPropertyValue(name).trim());
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const whole = (count) => count.toLocaleString("en");
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
const percent = (share) => `${Math.round(100 * share)}%`;
const threeDigits = (value) => String(Number(value.toPrecision(3)));
const qValueText = (value) => (value < 0.001 ? "<0.001" : value.toFixed(3));
// "2014-04-03 06:00" as "3 Apr 2014 06:00". Any other text stays as it is.
const readableTime = (text) =>
  text.replace(
    /^(\d{4})-(0[1-9]|1[0-2])-(\d\d)(?:[ T](\d\d:\d\d)(?::00$)?)?/,
    (_, year, month, day, time) => `${Number(day)} ${MONTHS[month - 1]} ${year}${time ? ` ${time}` : ""}`,
  );

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child) => child !== null));
  return made;
}

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function swatch(style) {
  return element("i", { className: `swatch ${style.shape}`, style: `background:${style.colour}` });
}

const lineKey = (colour) => element("i", { className: "stroke", style: `background:${colour}` });
const minusSign = () => element("i", { className: "minus", role: "img", ariaLabel: "negative" });

function translucent(colour, alpha) {
  const channels = [1, 3, 5].map((start) => parseInt(colour.slice(start, start + 2), 16));
  return `rgba(${channels},${alpha.toFixed(2)})`;
}

function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}

// Show `lines` beside the pointer, inside the tooltip's parent.
function showTooltip(tooltip, pointer, lines) {
  tooltip.replaceChildren(...lines);
  tooltip.hidden = false;
  const frame = tooltip.parentElement.getBoundingClientRect();
  const beside = (at, size, room) => Math.max(0, at + 14 + size < room ? at + 14 : at - 14 - size);
  tooltip.style.left = `${beside(pointer.clientX - frame.left, tooltip.offsetWidth, frame.width)}px`;
  tooltip.style.top = `${beside(pointer.clientY - frame.top, tooltip.offsetHeight, frame.height)}px`;
}

for (const list of document.querySelectorAll("[data-fold]")) {
  const rest = [...list.children].slice(Number(list.dataset.fold));
  if (rest.length < 3) continue; // The button would take as much room as they do.
  const button = element("button", { type: "button", className: "more" });
  const fold = (folded) => {
    for (const item of rest) item.hidden = folded;
    button.textContent = folded ? `Show ${whole(rest.length)} more` : "Show fewer";
    button.setAttribute("aria-expanded", !folded);
  };
  button.addEventListener("click", () => {
    fold(!rest[0].hidden);
    if (rest[0].hidden) button.scrollIntoView({ block: "nearest" });
  });
  // A link to a folded item opens the list first.
  document.addEventListener("click", ({ target }) => {
    const anchor = target.closest("a[href^='#']")?.hash.slice(1);
    if (anchor && rest.some((item) => item.id === anchor)) fold(false);
  });
  (list.closest(".table") ?? list).after(button);
  fold(true);
}

for (const button of document.querySelectorAll("[data-copy]")) {
  button.addEventListener("click", async () => {
    const source = byId(button.dataset.copy);
    getSelection().selectAllChildren(source);
    try {
      await navigator.clipboard.writeText(source.textContent);
      button.textContent = "Copied";
    } catch {
      button.textContent = "Selected"; // The browser keeps its clipboard from this page.
    }
  });
}
