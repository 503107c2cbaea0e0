const WORDS = {
  available: 'Available',
  registered: 'Taken',
  reserved: 'Reserved',
  invalid: 'Not possible',
  unknown: 'Could not check',
};
/** By reason code. The server's own sentences are for operators. */
const NOTES = {
  variant: 'Too much like a name that is taken.',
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

function priceOf({ currency, price }) {
  if (!price) return 'Premium name';
  const style = currency ? { style: 'currency', currency, trailingZeroDisplay: 'stripIfInteger' } : {};
  return `Premium name: ${new Intl.NumberFormat(undefined, style).format(price)}`;
}

function noteOf({ availability, statuses, code, reason, premium }) {
  if (premium) return priceOf(premium);
  const [, letter] = (code === 'not-in-table' && /"(.)" \(U\+\w+\) is not allowed$/u.exec(reason)) || [];
  if (letter) return `This ending does not take the letter ${letter}.`;
  if (Object.hasOwn(NOTES, code ?? '')) return NOTES[code];
  if (availability === 'unknown') return 'Please try again in a moment.';
  return statuses.includes('pendingDelete') ? 'It is being given up, and may soon be free.' : '';
}

function row(result) {
  const state = Object.hasOwn(WORDS, result.availability) ? result.availability : 'unknown';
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

async function search(text, mine) {
  const query = `?${new URLSearchParams({ q: text })}`;
  history.replaceState(null, '', text ? query : location.pathname);
  if (!text) return show([]);
  let reason = 'the server did not answer';
  try {
    const response = await fetch(`v1/search${query}`, { signal: AbortSignal.timeout(TIMEOUT_MS) });
    if (response.status === 429) reason = 'too many searches';
    const { results } = await response.json();
    if (mine === edition) show(results);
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
