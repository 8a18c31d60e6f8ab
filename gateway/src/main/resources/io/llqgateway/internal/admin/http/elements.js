// Names and records are other people's text. They enter the page only as text nodes.
export const byId = (id) => document.getElementById(id);
export const whole = (number) => number.toLocaleString('en');

export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

export const badge = (state, text = state) => element('span', `badge ${state}`, text);
export const note = (text, tag = 'div') => element(tag, 'note', text);
export const cell = (...children) => element('td', '', ...children);
export const numberCell = (number) => element('td', 'number', whole(number));
export const questionCell = (question) => cell(element('code', '', question.name), ' ',
  element('span', 'tag', question.class === 'IN' ? question.type : `${question.class} ${question.type}`));

/** Buttons with the same text and key count as equal, so the key must name what the action depends on. */
export function button(className, text, key, action) {
  const node = element('button', className, text);
  node.dataset.key = key;
  node.addEventListener('click', action);
  return node;
}

/** Replaces only the cells that changed, so that a selection or the focus in the others lasts. */
export function showRows(id, rows, whenEmpty) {
  const body = byId(id);
  const headings = [...body.parentElement.tHead.rows[0].cells];
  // On a narrow screen each cell shows its own heading.
  rows.forEach((cells) => cells.forEach((each, column) => { each.dataset.label = headings[column].textContent; }));
  if (rows.length === 0) {
    const message = element('td', 'empty', whenEmpty);
    message.colSpan = headings.length;
    rows = [[message]];
  }
  while (body.rows.length > rows.length) body.deleteRow(-1);
  rows.forEach((cells, index) => {
    const row = body.rows[index] ?? body.insertRow();
    if (row.cells.length !== cells.length) {
      row.replaceChildren(...cells);
      return;
    }
    cells.forEach((fresh, column) => {
      if (!row.cells[column].isEqualNode(fresh)) row.cells[column].replaceWith(fresh);
    });
  });
}

/** The gateway has answered with an error, whose text is the message. */
export class Refusal extends Error {}

export async function get(path) {
  const response = await fetch(path, { signal: AbortSignal.timeout(10000) });
  if (!response.ok) throw new Refusal(await response.text());
  return response.json();
}
