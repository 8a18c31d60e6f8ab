import { Chart } from './chart.js';
import { listSubscribers, refreshClients } from './clients.js';
import { badge, button, byId, cell, element, get, note, numberCell, questionCell, showRows, whole } from './elements.js';

const PAGE_SIZE = 20;
const FOLDED_RECORDS = 3;
const SHOWN_PROBLEMS = 5;
const PROTOCOLS = { llq: 'LLQ', push: 'Push', dns: 'DNS' };

const compact = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 }).format;
const milliseconds = (millis) => (millis < 1000 ? `${compact(millis)} ms` : `${compact(millis / 1000)} s`);
const sum = (parts) => Object.values(parts).reduce((total, part) => total + part, 0);

const events = new Chart(byId('events'), ['LLQ', 'Push'], compact);
const latency = new Chart(byId('latency'), ['median', '99th percentile'], milliseconds);
const unfolded = new Set();
let lastSummary = null;
let offset = 0;
let newestRequest = 0;
let searchTimer;

function age(seconds) {
  const [unit, size] = [['d', 86400], ['h', 3600], ['min', 60]].find(([, least]) => seconds >= least) ?? ['s', 1];
  return `${Math.floor(seconds / size)} ${unit}`;
}

function showTile(id, number, details) {
  byId(id).querySelector('strong').textContent = whole(number);
  byId(id).querySelector('p').replaceChildren(...details.flatMap((detail) => [' · ', element('span', 'part', detail)]).slice(1));
}

function showSums(id, parts) {
  const largest = Object.entries(parts).filter(([, count]) => count > 0).sort((a, b) => b[1] - a[1]).slice(0, 3);
  showTile(id, sum(parts), largest.map(([name, count]) => `${whole(count)} ${PROTOCOLS[name] ?? name.replaceAll('_', ' ')}`));
}

/** In milliseconds, interpolated within its bucket; null if nothing was sent in between. */
function quantile(share, before, now) {
  const rank = share * (now.count - before.count);
  if (rank <= 0) return null;
  let lower = { withinSeconds: 0, count: 0 };
  for (const [index, { withinSeconds, count: total }] of now.buckets.entries()) {
    const count = total - (before.buckets[index]?.count ?? 0);
    if (count >= rank) {
      const width = withinSeconds - lower.withinSeconds;
      return 1000 * (lower.withinSeconds + width * (rank - lower.count) / (count - lower.count));
    }
    lower = { withinSeconds, count };
  }
  return 1000 * lower.withinSeconds;
}

async function refreshSummary() {
  const summary = await get('api/summary');
  byId('about').textContent = `${summary.version} · up ${age(summary.uptimeSeconds)}`;
  showSums('subscriptions', summary.subscriptions);
  showSums('upstream-subscriptions', summary.upstreamSubscriptions);
  showSums('responses', summary.responses);
  const rejections = { ...summary.drops };
  Object.entries(summary.refusals).forEach(([reason, count]) => { rejections[reason] = (rejections[reason] ?? 0) + count; });
  showSums('rejections', rejections);

  const seconds = summary.uptimeSeconds - (lastSummary?.uptimeSeconds ?? Infinity);
  if (seconds > 0) {
    events.add(['llq', 'push'].map((protocol) =>
      Math.max(0, (summary.events[protocol] ?? 0) - (lastSummary.events[protocol] ?? 0)) / seconds));
    latency.add([0.5, 0.99].map((share) => quantile(share, lastSummary.fanOutLatency, summary.fanOutLatency)));
  } else {
    [events, latency].forEach((chart) => chart.add([null, null]));
  }
  lastSummary = summary;
}

function showHealth(state, label, problems) {
  const more = problems.length - SHOWN_PROBLEMS;
  const lines = [...problems.slice(0, SHOWN_PROBLEMS), ...more > 0 ? [`and ${whole(more)} more`] : []];
  const banner = element('div', `banner ${state}`, element('strong', '', label), ...lines.map((line) => element('p', '', line)));
  byId('problems').hidden = problems.length === 0;
  // Unchanged nodes stay, so that a screen reader does not repeat them.
  for (const [id, node] of [['problems', banner], ['health', badge(state, label)]]) {
    if (!node.isEqualNode(byId(id).firstChild)) byId(id).replaceChildren(node);
  }
  document.title = problems.length === 0 ? 'llq-gateway' : `${label} · llq-gateway`;
}

async function refreshHealth() {
  const { state, problems } = await get('api/health');
  document.body.classList.remove('offline');
  showHealth(state, state === 'ok' ? 'ready' : state, problems.map((problem) => problem.text));
}

function showOffline() {
  document.body.classList.add('offline');
  showHealth('outage', 'not answering', ['The gateway does not answer. The figures below are the last that it gave.']);
  lastSummary = null;
}

function trafficCell({ latencySeconds, errors, discovered }) {
  const latencyText = latencySeconds === undefined ? '–' : milliseconds(1000 * latencySeconds);
  return element('td', 'number', latencyText, discovered ? '' : note(`${whole(errors)} ${errors === 1 ? 'error' : 'errors'}`));
}

async function refreshUpstreams() {
  const { upstreams } = await get('api/upstreams');
  showRows('upstreams', upstreams.map((upstream) => [
    cell(element('code', '', upstream.url), ' ', upstream.discovered ? element('span', 'tag', 'discovered') : '',
      upstream.url.endsWith(upstream.address) ? '' : note(upstream.address)),
    cell(upstream.zone === '.' ? 'all names' : element('code', '', upstream.zone)),
    numberCell(upstream.questions),
    trafficCell(upstream),
    cell(badge(upstream.state), note(upstream.detail),
      note(upstream.followed_by && `Followed by ${upstream.followed_by}: changes arrive ${upstream.delay}.`)),
  ]), 'No upstream is in use.');
}

const keyOf = (question) => `${question.name} ${question.class} ${question.type}`;

function recordsCell(question) {
  if (question.recordCount === 0) return cell(note(question.answered ? 'no records' : 'not known'));
  const key = keyOf(question);
  const shown = unfolded.has(key) ? question.records : question.records.slice(0, FOLDED_RECORDS);
  const records = cell(...shown.map((record) =>
    element('code', 'record', record.type === question.type ? record.data : `${record.type} ${record.data}`)));
  const hidden = `${whole(question.recordCount - shown.length)} more`;
  if (question.records.length > FOLDED_RECORDS) {
    records.append(button('more', unfolded.has(key) ? 'Show fewer' : hidden, key, () => {
      if (!unfolded.delete(key)) unfolded.add(key);
      goTo(offset);
    }));
  }
  if (shown.length === question.records.length && shown.length < question.recordCount) records.append(note(`and ${hidden}`));
  return records;
}

function stateCell(question) {
  const notes = {
    live: () => [note(`unchanged for ${age(question.unchangedSeconds)}`, 'span')],
    stale: () => [note(`for ${age(question.staleSeconds)}`, 'span'), note(question.staleReason)],
    pending: () => [note('no answer yet', 'span')],
  };
  const label = question.state === 'stale' && !question.answered ? 'unanswered' : question.state;
  return cell(badge(label), ' ', ...notes[question.state]());
}

async function refreshQuestions() {
  const request = ++newestRequest;
  const query = new URLSearchParams({ search: byId('search').value, stale: byId('stale').checked, offset, limit: PAGE_SIZE });
  const page = await get(`api/questions?${query}`);
  if (request !== newestRequest) return;
  if (page.questions.length === 0 && offset > 0) {
    goTo(Math.max(0, Math.ceil(page.matched / PAGE_SIZE) - 1) * PAGE_SIZE);
    return;
  }
  showTile('question-count', page.total, [page.stale > 0 ? `${whole(page.stale)} stale` : 'none stale']);
  showRows('questions', page.questions.map((question) => [
    questionCell(question),
    element('td', 'number', button('link', whole(question.subscribers), keyOf(question), () => listSubscribers(question))),
    recordsCell(question),
    stateCell(question),
  ]), page.total === 0 ? 'No client has subscribed yet.' : 'No question matches.');
  const end = offset + page.questions.length;
  byId('range').textContent = end === 0 ? '' : `${whole(offset + 1)}–${whole(end)} of ${whole(page.matched)}`;
  byId('previous').disabled = offset === 0;
  byId('next').disabled = end >= page.matched;
}

function goTo(newOffset) {
  offset = Math.max(0, newOffset);
  refreshQuestions().catch(showOffline);
}

/** A hidden tab asks only once, and a slow gateway is never asked twice at a time. */
async function poll(refresh, millis) {
  for (let first = true; ; first = false) {
    if (first || !document.hidden) await refresh().catch(showOffline);
    await new Promise((resume) => { setTimeout(resume, millis); });
  }
}

byId('search').addEventListener('input', () => {
  clearTimeout(searchTimer);
  searchTimer = setTimeout(() => goTo(0), 150);
});
byId('stale').addEventListener('change', () => goTo(0));
byId('previous').addEventListener('click', () => goTo(offset - PAGE_SIZE));
byId('next').addEventListener('click', () => goTo(offset + PAGE_SIZE));
poll(refreshHealth, 2000);
poll(refreshSummary, 1000);
poll(refreshUpstreams, 2000);
poll(refreshQuestions, 2000);
poll(refreshClients, 10000);
