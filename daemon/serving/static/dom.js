// Building the page. Text only ever becomes text nodes, never markup.

export const find = (selector, within = document) => within.querySelector(selector);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat().filter(Boolean));
  return node;
}

export const html = (tag, classes, ...children) =>
  filled(document.createElement(tag), classes ? { class: classes } : {}, children);

export const link = (href, ...children) => filled(document.createElement("a"), { href }, children);

export const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

const shown = new WeakMap();

// Rebuilds a node only when its data has changed, so that a selection in it survives.
export function fill(node, data, build) {
  const signature = JSON.stringify(data);
  if (shown.get(node) === signature) return;
  shown.set(node, signature);
  node.replaceChildren(...build(data).flat().filter(Boolean));
}

// Keeps one child for each item, so that what is open, focused or playing stays so.
export function reconcile(parent, items, { key, create, update, keep = () => false }) {
  const old = new Map([...parent.children].map((child) => [child.dataset.key, child]));
  const keys = new Set(items.map(key));
  for (const [name, child] of old) if (!keys.has(name) && !keep(child)) child.remove();
  items.forEach((item, index) => {
    const child = old.get(key(item)) ?? create(item);
    child.dataset.key = key(item);
    update(child, item);
    if (parent.children[index] !== child) parent.insertBefore(child, parent.children[index] ?? null);
  });
}
