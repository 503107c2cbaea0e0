import { finish, followEdits, remember, textInAddress } from './address.js';
import { row, stateOf } from './rows.js';

const TYPING_PAUSE_MS = 80;
/** A registry has a quota, so it is asked only once the typing has stopped. */
const CONFIRMING_PAUSE_MS = 400;
/** For a search that asks no registry. One that does ends with the server's own timeout. */
const TIMEOUT_MS = 4000;
const MAX_TEXT = 2000;
const ROWS = 10;
const SIMILAR = 3;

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

const [input, message, asked, suggestions, more] = ['name', 'message', 'asked', 'suggestions', 'more'].map(
  (id) => document.getElementById(id),
);

let timer;
/** The search on the page. An edit stops it, and with it all of its requests. */
let current;

function say(text, kind = '') {
  Object.assign(message, { className: kind, textContent: text });
}

/** Rejects with the HTTP status, if there is one. */
async function get(path, options) {
  const response = await fetch(path, options);
  if (!response.ok) throw Object.assign(new Error(response.statusText), { status: response.status });
  return response;
}

async function* linesOf(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = '';
  for (let read = await reader.read(); !read.done; read = await reader.read()) {
    const lines = (rest + read.value).split('\n');
    rest = lines.pop();
    yield* lines;
  }
}

class Search {
  stop = new AbortController();
  /** Each is a result, its row, and whether it is one of the similar names. */
  entries = [];
  /** How many results are here, of how many. The similar names do not count. */
  loaded = 0;
  total = 0;
  cart = undefined;
  isLoading = false;
  hasAskedForSimilar = false;

  constructor(text) {
    this.text = text;
  }

  /** Shows the next page of estimates, and then has them confirmed. */
  async load() {
    if (this.isLoading) return;
    this.isLoading = true;
    const isFirst = this.loaded === 0;
    const parameters = { offset: this.loaded, suggestions: isFirst ? SIMILAR : 0, confirm: false };
    try {
      const { results, total, cart } = await this.ask(parameters, AbortSignal.timeout(TIMEOUT_MS));
      const count = Math.min(Number(this.query().get('limit')), total - this.loaded);
      Object.assign(this, { total, cart, loaded: this.loaded + count });
      const added = this.add(results, count);
      // The keyboard goes on from the first new row.
      if (!isFirst) added.find((entry) => entry.row.isConnected)?.row.focus({ preventScroll: true });
      timer = setTimeout(() => this.confirm(added), isFirst ? CONFIRMING_PAUSE_MS : 0);
    } catch ({ status }) {
      if (this.stop.signal.aborted) return;
      if (isFirst) say(FAILURES[status] ?? NO_ANSWER, 'failure');
      else more.textContent = 'Could not load more. Try again';
    } finally {
      this.isLoading = false;
    }
  }

  query(parameters = {}) {
    const given = new URLSearchParams(location.search);
    const limit = given.get('limit') || ROWS;
    return new URLSearchParams({ q: this.text, tld: given.getAll('tld').join(), limit, ...parameters });
  }

  async ask(parameters, ...signals) {
    const signal = AbortSignal.any([this.stop.signal, ...signals]);
    const reply = await (await get(`v1/search?${this.query(parameters)}`, { signal })).json();
    signal.throwIfAborted();
    return reply;
  }

  /** Those behind the first `count` are similar names. */
  add(results, count) {
    const added = results.map((result, position) => ({
      result,
      row: row(result, this.cart),
      isSimilar: position >= count,
    }));
    this.entries = [...this.entries, ...added].sort((a, b) => a.isSimilar - b.isSimilar);
    this.show();
    return added;
  }

  /** One request asks for all rows, since a browser has only six connections. Each line of its reply comes when it is known. */
  async confirm(entries) {
    const unconfirmed = entries.filter(({ result }) => ['estimate', 'pending'].includes(stateOf(result)));
    const open = new Map(unconfirmed.map((entry) => [entry.result.name, entry]));
    if (open.size === 0) return;
    const hasSimilar = this.entries.some(({ isSimilar }) => isSimilar);
    if (!hasSimilar && entries.some(({ result }) => stateOf(result) === 'pending')) this.askForSimilar();
    const query = new URLSearchParams([...open.keys()].map((name) => ['name', name]));
    try {
      const options = { signal: this.stop.signal, headers: { accept: 'application/x-ndjson' } };
      for await (const line of linesOf(await get(`v1/check?${query}`, options))) {
        const confirmed = JSON.parse(line);
        this.settle(open.get(confirmed.name), confirmed);
        open.delete(confirmed.name);
      }
    } catch {
      // The rows that are left have had no answer.
    }
    for (const entry of open.values()) this.settle(entry, { availability: 'unknown' });
  }

  /** The quick search finds no similar name where only a registry knows, and the registry may refuse those that it finds. */
  async askForSimilar() {
    if (this.hasAskedForSimilar) return;
    this.hasAskedForSimilar = true;
    const { results } = await this.ask({ offset: this.total, suggestions: SIMILAR }).catch(() => ({
      results: [],
    }));
    const isNew = ({ name }) => !this.entries.some(({ result }) => result.name === name);
    this.add(results.filter(isNew), 0);
  }

  /** An estimate outlasts a registry's failure. */
  settle(entry, confirmed) {
    const { name, unicode, ascii, suggestion } = entry.result;
    const isKept = confirmed.availability === 'unknown' && stateOf(entry.result) === 'estimate';
    entry.result = isKept
      ? { ...entry.result, hasFailed: true }
      : { name, unicode, ascii, suggestion, ...confirmed };
    const { activeElement } = document;
    const old = entry.row;
    entry.row = row(entry.result, this.cart);
    old.replaceWith(entry.row);
    if (old.contains(activeElement))
      ((activeElement !== old && entry.row.querySelector('a')) || entry.row).focus();
    if (entry.isSimilar && !canSuggest(entry)) this.askForSimilar();
    this.show();
  }

  /** A name that was typed is shown in any state, and so is the best that was made of several words. */
  show() {
    if (this.stop.signal.aborted) return;
    const isAsked = (entry, position) => !entry.result.suggestion || (position === 0 && !canSuggest(entry));
    const free = this.entries.filter(canSuggest);
    fill(asked, this.entries.filter(isAsked));
    fill(suggestions.querySelector('ul'), free);
    suggestions.hidden = free.length === 0;

    const left = this.total - this.loaded;
    more.hidden = left <= 0;
    more.textContent = `Show more (${left.toLocaleString()})`;
    const grows = this.entries.findLast(({ isSimilar }) => !isSimilar)?.result.suggestion
      ? suggestions
      : asked;
    if (grows.nextElementSibling !== more) grows.after(more);

    say(this.text && this.entries.length === 0 ? 'Checking…' : '', 'waiting');
  }
}

function canSuggest({ result, isSimilar }) {
  return result.suggestion && result.availability === 'available' && !(isSimilar && result.premium);
}

/** A row that stays is not touched, so that it keeps the focus. */
function fill(list, entries) {
  const rows = entries.map((entry) => entry.row);
  for (const child of [...list.children]) if (!rows.includes(child)) child.remove();
  rows.forEach((one, position) => {
    if (list.children[position] !== one) list.insertBefore(one, list.children[position] ?? null);
  });
}

/** The rows go at once: a buyer would take an "Available" under the box for the answer to what is in it. */
function restart() {
  clearTimeout(timer);
  current?.stop.abort();
  current = new Search(input.value.trim());
  current.show();
}

function begin() {
  const { text } = current;
  if (text.length > MAX_TEXT) return say(TOO_LONG, 'failure');
  remember(text);
  if (text) current.load();
}

function searchNow() {
  restart();
  begin();
  finish();
}

function followAddress() {
  input.value = textInAddress() ?? '';
  searchNow();
}

followEdits(input);
input.addEventListener('input', () => {
  restart();
  // A cleared box ends a search, however soon the next begins.
  if (current.text) timer = setTimeout(begin, TYPING_PAUSE_MS);
  else begin();
});
input.form.addEventListener('submit', (event) => {
  event.preventDefault();
  searchNow();
});
more.addEventListener('click', () => current.load());
addEventListener('popstate', followAddress);
// A page that comes back from the browser's cache has old rows.
addEventListener('pageshow', ({ persisted }) => persisted && followAddress());

// Somebody may have begun to type while this script loaded.
input.value = textInAddress() ?? input.value;
searchNow();
