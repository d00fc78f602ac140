// Describe a tree, and patch the page to match it. Elements that stay are reused, which keeps
// focus and transitions. Strings only ever become text nodes, so no name can become markup.

/** Describe an element. `on…` names a handler and `.…` a property; `key` tells siblings apart. */
export function h(tag, attributes, ...children) {
  const { key = attributes.class, ...rest } = attributes;
  return { tag, id: `${tag} ${key}`, attributes: rest, children };
}

export const icon = (name) => h("ha-icon", { icon: `mdi:${name}`, "aria-hidden": "true" });

const described = new WeakMap();
const idOf = (description) => description.id ?? "text";

function update(node, description) {
  const before = described.get(node);
  described.set(node, description);
  if (!description.tag) {
    if (before !== description) node.data = description;
    return;
  }
  for (const name of Object.keys({ ...before?.attributes, ...description.attributes })) {
    const value = description.attributes[name];
    if (value === before?.attributes[name]) continue;
    if (name.startsWith("on")) node[name] = value ?? null;
    else if (name.startsWith(".")) node[name.slice(1)] = value;
    else if (value === undefined) node.removeAttribute(name);
    else node.setAttribute(name, value);
  }
  patch(node, description.children);
}

/** Make a node's children those described; false, null and undefined stand for nothing. */
export function patch(parent, descriptions) {
  const wanted = descriptions.flat(Infinity).filter((child) => child || child === 0);
  const spare = [...parent.childNodes].filter((node) => described.has(node));
  const nodes = wanted.map((description) => {
    const index = spare.findIndex((node) => idOf(described.get(node)) === idOf(description));
    if (index >= 0) return spare.splice(index, 1)[0];
    return description.tag ? document.createElement(description.tag) : document.createTextNode("");
  });
  // Removing first spares the rest a move, which would take the focus from them.
  for (const node of spare) node.remove();
  nodes.forEach((node, index) => {
    update(node, wanted[index]);
    const present = parent.childNodes[index] ?? null;
    if (present !== node) parent.insertBefore(node, present);
  });
}
