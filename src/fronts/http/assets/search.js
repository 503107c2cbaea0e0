const WORDS = {
  available: 'Available',
  registered: 'Taken',
  reserved: 'Reserved',
  invalid: 'Not possible',
  unknown: 'Could not check',
  estimate: 'Probably available',
  pending: 'Checking',
};
/** By reason code. The server's own sentences are for operators. */
const NOTES = {
  variant: 'Too much like a name that is taken.',
  'zone-closed': 'This ending is not open yet.',
  'bad-syntax': 'Use up to 63 letters, digits and hyphens.',
  'bad-idn': 'It has a character that a name cannot have.',
  'mixed-scripts': 'It mixes letters from different alphabets.',
  'too-deep': 'Leave out the extra dot.',
  'too-short': 'Too short for this ending.',
  'too-long': 'Too long for this ending.',
  'idn-not-allowed': 'This ending takes only the letters a to z, digits and hyphens.',
  'not-in-table': 'This ending does not take one of its letters.',
  'not-served': 'This ending is not offered here.',
};
const TYPING_PAUSE_MS = 80;
/** A registry has a quota, so it is asked only once the typing has stopped. */
const CONFIRMING_PAUSE_MS = 400;
const TIMEOUT_MS = 5000;

const input = document.querySelector('#name');
const message = document.querySelector('#message');
const list = document.querySelector('#results');

let timer;
/** Counts edits, so that a reply to an earlier text is dropped. */
let edition = 0;

function element(tag, className, ...content) {
  const node = Object.assign(document.createElement(tag), { className });
  node.append(...content);
  return node;
}

function priceOf({ currency, price, renew }) {
  const style = currency ? { style: 'currency', currency, trailingZeroDisplay: 'stripIfInteger' } : {};
  const format = (amount) => new Intl.NumberFormat(undefined, style).format(amount);
  if (!price) return '';
  return format(price) + (renew && Number(renew) !== Number(price) ? `, then ${format(renew)} a year` : '');
}

function noteOf({ availability, statuses, code, reason, premium, standard, definitive }) {
  if (premium) return ['Premium name', priceOf(premium)].filter(Boolean).join(': ');
  if (standard?.price && definitive) return priceOf(standard);
  if (definitive === false) return 'An estimate: the registry has not confirmed it.';
  if (code === 'unconfirmed') return '';
  const [, letter] = (code === 'not-in-table' && /"(.)" \(U\+\w+\) is not allowed$/u.exec(reason)) || [];
  if (letter) return `This ending does not take the letter ${letter}.`;
  if (Object.hasOwn(NOTES, code ?? '')) return NOTES[code];
  if (availability === 'unknown') return 'Please try again in a moment.';
  return statuses.includes('pendingDelete') ? 'It is being given up, and may soon be free.' : '';
}

function stateOf({ availability, code, definitive }) {
  if (definitive === false) return 'estimate';
  if (code === 'unconfirmed') return 'pending';
  return Object.hasOwn(WORDS, availability) ? availability : 'unknown';
}

function row(result) {
  const state = stateOf(result);
  const note = noteOf(result);
  const parts = [element('span', 'name', result.name), ' ', element('span', 'state', WORDS[state])];
  return element('li', state, ...parts, ...(note ? [' ', element('span', 'note', note)] : []));
}

function show(results, failure = '') {
  message.textContent = failure;
  message.className = failure ? 'failure' : '';
  list.ariaBusy = 'false';
  list.replaceChildren(...results.map(row));
}

function get(path) {
  return fetch(path, { signal: AbortSignal.timeout(TIMEOUT_MS) });
}

/** Asks for each row that the quick estimate left open. Each ending is another registry, and none waits for another. */
function confirm(results) {
  const open = results.map((result, position) => ({ result, node: list.children[position] }));
  const groups = new Map();
  for (const item of open.filter(({ result }) => ['estimate', 'pending'].includes(stateOf(result)))) {
    const ending = item.result.name.replace(/^[^.]*/, '');
    groups.set(ending, [...(groups.get(ending) ?? []), item]);
  }
  groups.forEach(async (items) => {
    const query = new URLSearchParams(items.map(({ result }) => ['name', result.name]));
    const reply = await get(`v1/check?${query}`)
      .then((response) => response.json())
      .catch(() => ({}));
    items.forEach(({ result: { name }, node }, position) =>
      node.replaceWith(row(reply.results?.[position] ?? { name, availability: 'unknown' })),
    );
  });
}

async function search(text, mine) {
  const query = `?${new URLSearchParams({ q: text })}`;
  history.replaceState(null, '', text ? query : location.pathname);
  if (!text) return show([]);
  let reason = 'the server did not answer';
  try {
    const response = await get(`v1/search${query}&confirm=false`);
    if (response.status === 429) reason = 'too many searches';
    const { results } = await response.json();
    if (mine !== edition) return;
    show(results);
    timer = setTimeout(() => confirm(results), CONFIRMING_PAUSE_MS);
  } catch {
    if (mine === edition) show([], `Could not check: ${reason}. Press Enter to try again.`);
  }
}

function onEdit(pause) {
  const mine = ++edition;
  clearTimeout(timer);
  // Each row names its own domain, so it stays true, and stays until there is a new one.
  list.ariaBusy = 'true';
  timer = setTimeout(() => search(input.value.trim(), mine), pause);
}

input.addEventListener('input', () => onEdit(TYPING_PAUSE_MS));
input.form.addEventListener('submit', (event) => {
  event.preventDefault();
  onEdit(0);
});
input.value = new URLSearchParams(location.search).get('q') ?? input.value;
onEdit(0);
