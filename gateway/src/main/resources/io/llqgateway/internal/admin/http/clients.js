import { badge, button, byId, cell, element, get, note, numberCell, questionCell, Refusal, showRows, whole } from './elements.js';

const LIMIT = 50;

/** The parameters of the subscriptions that are listed; null while the list is closed. */
let filter = null;

/** Shows the rows, or in their place why the gateway gives none. */
async function showOrExplain(id, load, whenEmpty) {
  try {
    const rows = await load();
    if (rows) showRows(id, rows, whenEmpty);
  } catch (error) {
    showRows(id, [], error instanceof Refusal ? error.message : 'The gateway is not answering.');
  }
}

export async function refreshClients() {
  await showOrExplain('clients', async () => (await get('api/clients')).clients.map((client) => [
    cell(button('link', client.address, client.address, () => listClient(client.address))),
    numberCell(client.subscriptions),
    numberCell(client.requests),
  ]), 'No client has been seen lately.');
  if (filter) await refreshSubscribers();
}

function refreshSubscribers() {
  const asked = filter;
  return showOrExplain('subscribers', async () => {
    const { matched, subscribers } = await get(`api/subscribers?${new URLSearchParams({ ...asked, limit: LIMIT })}`);
    if (asked !== filter) return null;
    byId('subscriber-range').textContent = matched > subscribers.length ? `${subscribers.length} of ${whole(matched)}` : '';
    return subscribers.map((each) => [
      cell(element('code', '', each.address), note(`port ${each.port}, ${each.protocol === 'llq' ? 'LLQ' : 'Push'} over ${each.transport}`)),
      questionCell(each),
      each.state === 'waiting' ? element('td', 'number', '–') : numberCell(each.recordCount),
      cell(badge(each.state)),
    ]);
  }, 'No subscription matches.');
}

async function list(title, newFilter) {
  filter = newFilter;
  byId('listing').hidden = false;
  byId('listing').querySelector('h2').textContent = title;
  byId('subscriber-range').textContent = '';
  showRows('subscribers', [], 'Searching…');
  await refreshSubscribers();
  byId('listing').scrollIntoView({ block: 'nearest' });
}

const listClient = (client) => list(`Subscriptions of ${client}`, { client });

export const listSubscribers = (question) => list(`Subscribers to ${question.name} ${question.type}`,
  { name: question.name, type: question.type, class: question.class });

byId('client').addEventListener('change', ({ target }) => {
  if (target.value.trim()) listClient(target.value.trim());
});
byId('close-listing').addEventListener('click', () => {
  filter = null;
  byId('listing').hidden = true;
});
