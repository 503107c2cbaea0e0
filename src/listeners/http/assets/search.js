import { row, stateOf } from './rows.js';

const TYPING_PAUSE_MS = 80;
/** A registry has a quota, so it is asked only once the typing has stopped. */
const CONFIRMING_PAUSE_MS = 400;
/** After this, an edit begins another search, to which Back can return. */
const FINISHED_PAUSE_MS = 2000;
const TIMEOUT_MS = 4000;
const MAX_TEXT = 2000;
const ROWS = '10';

const TOO_LONG = 'This text is too long. Type a name, a web address or a few words.';
const NO_ANSWER = 'Could not check: there is no answer from the server. Press Enter to try again.';
const WRONG_LINK = 'Could not check: the tld or the limit in the address of this page is wrong.';
/** By HTTP status. A proxy may find a text too long before the server does. */
const FAILURES = {
  400: WRONG_LINK,
  413: TOO_LONG,
  414: TOO_LONG,
  429: 'Could not check: too many searches. Wait a moment, and press Enter.',
  431: TOO_LONG,
};

const [input, message, asked, suggestions] = ['#name', '#message', '#asked', '#suggestions'].map((id) =>
  document.querySelector(id),
);

let timer;
/** Counts edits, so that a reply to an earlier text is dropped. */
let edition = 0;
let editedAt = 0;
/** Whether the search in the address bar is finished, so that the next one gets a history entry of its own. */
let isFinished = true;

/** Returns the row of each result. */
function show(results, kind = '', text = '') {
  const rows = results.map(row);
  Object.assign(message, { className: kind, textContent: text });
  asked.replaceChildren(...rows.filter((_, at) => !results[at].suggestion));
  suggestions.querySelector('ul').replaceChildren(...rows.filter((_, at) => results[at].suggestion));
  suggestions.hidden = !results.some(({ suggestion }) => suggestion);
  return rows;
}

/** Rejects with the HTTP status, if there is one. */
async function resultsOf(path) {
  const response = await fetch(path, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (!response.ok) throw Object.assign(new Error(response.statusText), { status: response.status });
  return (await response.json()).results;
}

/** Asks for each row that the quick estimate left open. Each ending is another registry, and none waits for another. */
function confirm(results, rows) {
  const groups = new Map();
  results.forEach((result, at) => {
    if (!['estimate', 'pending'].includes(stateOf(result))) return;
    const ending = result.name.replace(/^[^.]*/, '');
    groups.set(ending, [...(groups.get(ending) ?? []), at]);
  });
  groups.forEach(async (places) => {
    const query = new URLSearchParams(places.map((at) => ['name', results[at].name]));
    const confirmed = await resultsOf(`v1/check?${query}`).catch(() => []);
    places.forEach((at, position) => {
      const { name, unicode, ascii } = results[at];
      rows[at].replaceWith(row({ name, unicode, ascii, availability: 'unknown', ...confirmed[position] }));
    });
  });
}

/** Puts a text into the address bar, beside the `tld` and `limit` that a link may have given. Returns that query. */
function remember(text) {
  const query = new URLSearchParams(location.search);
  if (text === (query.get('q') ?? '').trim()) return query;
  if (text) query.set('q', text);
  else query.delete('q');
  history[isFinished ? 'pushState' : 'replaceState'](null, '', `${query}` ? `?${query}` : location.pathname);
  isFinished = false;
  return query;
}

async function search(text, mine) {
  if (text.length > MAX_TEXT) return show([], 'failure', TOO_LONG);
  const query = remember(text);
  if (!text) return show([]);
  if (!query.has('limit')) query.set('limit', ROWS);
  query.set('confirm', 'false');
  try {
    const results = await resultsOf(`v1/search?${query}`);
    if (mine !== edition) return;
    const rows = show(results);
    timer = setTimeout(() => confirm(results, rows), CONFIRMING_PAUSE_MS);
  } catch ({ status }) {
    if (mine === edition) show([], 'failure', FAILURES[status] ?? NO_ANSWER);
  }
}

/** The rows go at once: a buyer would take an "Available" under the box for the answer to what is in it. */
function restart() {
  clearTimeout(timer);
  show([], 'waiting', input.value.trim() && 'Checking…');
  const mine = ++edition;
  return () => search(input.value.trim(), mine);
}

function searchNow() {
  restart()();
  isFinished = true;
}

function followAddress() {
  input.value = new URLSearchParams(location.search).get('q') ?? '';
  searchNow();
}

input.addEventListener('beforeinput', ({ timeStamp }) => {
  isFinished ||= input.selectionStart !== input.selectionEnd || timeStamp - editedAt > FINISHED_PAUSE_MS;
  editedAt = timeStamp;
});
input.addEventListener('input', () => {
  timer = setTimeout(restart(), TYPING_PAUSE_MS);
});
input.form.addEventListener('submit', (event) => {
  event.preventDefault();
  searchNow();
});
addEventListener('popstate', followAddress);
// A page that comes back from the browser's cache has old rows.
addEventListener('pageshow', ({ persisted }) => persisted && followAddress());

// Somebody may have begun to type while this script loaded.
input.value = new URLSearchParams(location.search).get('q') ?? input.value;
searchNow();
