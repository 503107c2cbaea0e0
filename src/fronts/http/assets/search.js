const WORDS = {
  available: 'Available',
  registered: 'Registered',
  reserved: 'Reserved',
  invalid: 'Not a valid name',
  unknown: 'Could not check',
};
const TYPING_PAUSE_MS = 80;
const TIMEOUT_MS = 5000;
const MAX_NAMES = 100;

const input = document.querySelector('#name');
const message = document.querySelector('#message');
const list = document.querySelector('#results');

let zones = [];
let timer;
/** Counts edits, so that a reply to an earlier text is dropped. */
let edition = 0;

async function fetchJson(url, options) {
  const response = await fetch(url, { ...options, signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (!response.ok)
    throw new Error(response.status === 429 ? 'too many searches' : `the server said ${response.status}`);
  return response.json();
}

/** A whole name comes first, then its label under each zone. */
function namesFor(text) {
  const [label] = text.split(/[.。]/);
  const whole = text.slice(label.length + 1) ? [text] : [];
  return [...new Set([...whole, ...zones.map((zone) => `${label}.${zone}`)])].slice(0, MAX_NAMES);
}

function element(tag, className, ...content) {
  const node = Object.assign(document.createElement(tag), { className });
  node.append(...content);
  return node;
}

function row({ name, availability, statuses, reason, premium }) {
  const state = Object.hasOwn(WORDS, availability) ? availability : 'unknown';
  const spaced = statuses
    .filter((status) => status !== state)
    .map((status) => status.replace(/[A-Z]/g, ' $&').toLowerCase());
  const price = premium && ['Premium', premium.currency, premium.price].filter(Boolean).join(' ');
  const note = price ?? reason ?? (state === 'registered' ? spaced.join(', ') : '');
  const parts = [element('span', 'name', name), ' ', element('span', 'state', WORDS[state])];
  return element('li', state, ...parts, ...(note ? [' ', element('span', 'note', note)] : []));
}

function show(text, results = [], failed = false) {
  message.textContent = text;
  message.className = failed ? 'failure' : '';
  list.replaceChildren(...results.map(row));
}

async function search(text, mine) {
  try {
    if (zones.length === 0) ({ zones } = await fetchJson('v1/zones'));
    const names = namesFor(text);
    if (names.length === 0) throw new Error('the server has no zones yet');
    const { results } = await fetchJson('v1/check', { method: 'POST', body: JSON.stringify({ names }) });
    if (mine === edition) show('', results);
  } catch (error) {
    const reason = error.name === 'Error' ? error.message : 'the server did not answer';
    if (mine === edition) show(`Could not check: ${reason}. Press Enter to try again.`, [], true);
  }
}

function onEdit(pause) {
  const text = input.value.trim().toLowerCase();
  const mine = ++edition;
  clearTimeout(timer);
  // What was shown is about another name now.
  show(text ? 'Checking…' : '');
  if (text) timer = setTimeout(() => search(text, mine), pause);
}

input.addEventListener('input', () => onEdit(TYPING_PAUSE_MS));
input.form.addEventListener('submit', (event) => {
  event.preventDefault();
  onEdit(0);
});
onEdit(0);
