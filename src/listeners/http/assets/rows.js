// One result as a row, in a buyer's words. The server's own sentences are for operators.

const WORDS = {
  available: 'Available',
  registered: 'Taken',
  reserved: 'Reserved',
  invalid: 'Not possible',
  unknown: 'Could not check',
  estimate: 'Probably available',
  pending: 'Checking',
};
const DASH = /[\u2010-\u2015\u2212]/;
const MAX_LABEL = 63;
const LONGER_IN_ASCII = 'Letters other than a to z are stored in a longer form, and count for more.';

/** By reason code. */
const NOTES = {
  variant: 'Too much like a name that is taken.',
  'zone-closed': 'This ending is not open for new names.',
  'bad-syntax': 'A name can have only letters, digits and hyphens.',
  'bad-idn': 'It has a character that a name cannot have, or not in that place.',
  'mixed-scripts': 'It mixes letters from different alphabets.',
  'too-deep': 'It has a dot too many for the endings that are offered here.',
  'too-short': 'Too short for this ending.',
  'too-long': 'Too long for this ending.',
  'idn-not-allowed': 'This ending takes only the letters a to z, digits and hyphens.',
  'not-in-table': 'This ending does not take these letters together, or in this order.',
  rejected: 'The registry does not allow this name.',
  'not-served': 'This ending is not offered here.',
  unconfirmed: '',
};

/** Where one code has several causes, the server's sentence tells them apart. */
const CAUSES = [
  [/begin or end with a hyphen/, () => 'A name cannot begin or end with a hyphen.'],
  [
    /third and fourth place/,
    (label) =>
      label.startsWith('xn--')
        ? 'A name that begins with xn-- must be the ASCII form of another, and this is not.'
        : 'A name cannot have hyphens as its third and fourth characters.',
  ],
  [
    /at most \d+ characters/,
    (label) =>
      isLongerInAscii(label)
        ? `Too long. ${LONGER_IN_ASCII}`
        : `Too long. A name can have ${MAX_LABEL} characters before its ending.`,
  ],
  [
    /longer than the zone allows/,
    (label) => `${NOTES['too-long']} ${isLongerInAscii(label) ? LONGER_IN_ASCII : ''}`.trim(),
  ],
  [
    /"(.)" \(U\+\w+\) is (?:not allowed|allowed only in variants)$/u,
    (_, letter) => `This ending does not take the letter ${letter}.`,
  ],
  [
    /"(.)" \(U\+\w+\) is not allowed in that place$/u,
    (label, letter) => `This ending does not take the letter ${letter} ${placeOf(letter, label)}.`,
  ],
];

function isLongerInAscii(label) {
  return /\P{ASCII}/u.test(label) && [...label].length <= MAX_LABEL;
}

function placeOf(letter, label) {
  if (label.split(letter).length > 2) return 'in one of its places';
  if (label.startsWith(letter)) return 'at the start of a name';
  return label.endsWith(letter) ? 'at the end of a name' : 'in that place';
}

function element(tag, className, ...content) {
  const node = Object.assign(document.createElement(tag), { className });
  node.append(...content);
  return node;
}

/** The price of an estimate is the least: the registry may yet call the name premium. */
function priceOf({ currency, price, renew }, isEstimate) {
  const style = currency ? { style: 'currency', currency, trailingZeroDisplay: 'stripIfInteger' } : {};
  const format = (amount) => new Intl.NumberFormat(undefined, style).format(amount);
  const later = renew && Number(renew) !== Number(price) ? `, then ${format(renew)} a year` : '';
  return (price ? `${isEstimate ? 'from ' : ''}${format(price)}` : 'price on request') + later;
}

function offerOf({ code, premium, standard, definitive }) {
  if (code === 'unpriced') return 'Price on request';
  if (premium) return `Premium name: ${priceOf(premium, definitive === false)}`;
  return standard?.price && priceOf(standard, definitive === false);
}

function noteOf({ name, availability, statuses, code = '', reason = '', definitive, hasFailed }) {
  if (hasFailed) return 'It could not be confirmed: the registry has not answered.';
  if (definitive === false) return 'An estimate: the registry has not confirmed it.';
  const [dash] = (availability === 'invalid' && DASH.exec(name)) || [];
  if (dash) return `It has a dash (${dash}), and a name can have only hyphens (-).`;
  for (const [pattern, explain] of availability === 'invalid' ? CAUSES : []) {
    const found = pattern.exec(reason);
    if (found) return explain(name.split('.')[0], found[1]);
  }
  if (Object.hasOwn(NOTES, code)) return NOTES[code];
  if (availability === 'unknown') return 'Please try again in a moment.';
  return statuses.includes('pendingDelete') ? 'It is being given up, and may soon be free.' : '';
}

export function stateOf({ availability, code, definitive }) {
  if (definitive === false) return 'estimate';
  if (code === 'unconfirmed') return 'pending';
  return Object.hasOwn(WORDS, availability) ? availability : 'unknown';
}

/** A long name is broken before its ending, if that is enough. */
function nameOf(text) {
  const dot = Math.max(0, text.indexOf('.'));
  return element('span', 'name', text.slice(0, dot), element('wbr', ''), text.slice(dot));
}

function button(cart, { name, unicode, ascii }) {
  const link = element('a', 'cart', 'Add to cart');
  link.href = cart.replaceAll('{name}', encodeURIComponent(ascii ?? name));
  link.target = '_top';
  link.ariaLabel = `Add to cart: ${unicode ?? name}`;
  return link;
}

/** `cart` is the address of the shop's cart, if it has one. A result `hasFailed` if it is an estimate that could not be confirmed. */
export function row(result, cart) {
  const { name, availability, unicode, ascii = unicode && name } = result;
  const state = stateOf(result);
  const notes = [offerOf(result), noteOf(result), ascii && state !== 'invalid' && `ASCII form: ${ascii}`];
  const item = element(
    'li',
    state,
    nameOf(unicode ?? name),
    ' ',
    element('span', 'state', WORDS[state]),
    ...notes.filter(Boolean).flatMap((note) => [' ', element('span', 'note', note)]),
    ...(cart && availability === 'available' ? [' ', button(cart, result)] : []),
  );
  item.tabIndex = -1;
  return item;
}
