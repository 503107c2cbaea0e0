// The page's address and history. Each whole search has one entry, however it was typed.

/** After this, an edit begins another search. */
const FINISHED_PAUSE_MS = 2000;
/** The state of an entry for a box that was cleared. The next search takes its place. */
const CLEARED = 'cleared';

/** Whether the search in the address bar is finished, so that the next one gets an entry of its own. */
let isFinished = true;
/** What the present entry had before any deleting at its end. Empty if it began with that. */
let typed = '';
let editedAt = 0;

export function textInAddress() {
  return new URLSearchParams(location.search).get('q') ?? undefined;
}

export function finish() {
  isFinished = true;
}

/** A keyboard that composes a word selects and replaces it with each key. That is no new search. */
export function followEdits(input) {
  const onEdit = ({ timeStamp, isComposing }) => {
    const replaces = input.selectionStart !== input.selectionEnd;
    if (!isComposing && (replaces || timeStamp - editedAt > FINISHED_PAUSE_MS)) finish();
    editedAt = timeStamp;
  };
  input.addEventListener('beforeinput', onEdit);
  input.addEventListener('compositionstart', onEdit);
}

/** Beside the `tld` and `limit` that a link may have given. */
function write(text, isNew) {
  const query = new URLSearchParams(location.search);
  if (text) query.set('q', text);
  else query.delete('q');
  const address = `${query}` ? `?${query}` : location.pathname;
  history[isNew ? 'pushState' : 'replaceState'](text ? null : CLEARED, '', address);
}

export function remember(text) {
  const shown = (textInAddress() ?? '').trim();
  if (text === shown) return;
  // To clear the box ends the search that was typed into it.
  if (!text && !isFinished && typed) {
    write(typed, false);
    finish();
  }
  if (isFinished) typed = '';
  if (!shown.startsWith(text)) typed = text;
  write(text, isFinished && history.state !== CLEARED);
  isFinished = false;
}
