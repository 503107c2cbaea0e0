// Cutting what people type or paste into terms: words, and the hosts of URLs and e-mail addresses.

export interface Term {
  /** Without the punctuation around it. It is not empty, and may hold what no name can. */
  text: string;
  /** Whether it was cut from a URL or an e-mail address. */
  isAddress: boolean;
  /** Whether nothing but a space stands between it and the term before. */
  follows: boolean;
}

/** Enough for a pasted URL. */
export const MAX_TEXT = 2000;

const APOSTROPHES = /[’‘`´ʼ]/g;
/** They come along when text is copied. The joiners have a place in some labels. */
const INVISIBLE = /(?!\p{Join_Control})\p{Default_Ignorable_Code_Point}/gu;
/** A star counts as a wildcard before a dot, or as one of a pair. */
const OPENING = /^(?:[\p{Ps}\p{Pi}\p{Pf}"'<.¿¡]|\*(?=\.|[^*]*\*))+/u;
const CLOSING = /(?<![\p{Pe}\p{Pi}\p{Pf}"'>*.!?:])[\p{Pe}\p{Pi}\p{Pf}"'>*.!?:]+$/u;
const SCHEME = /^(?:[^/?#]*:|\W*https?|[^/?#]*(?<!\w)\/)\/+/;
/** A name with a dot, whose last label is no number. */
const HOST = /^[^\s.:=@]+(?:\.[^\s.:=@]+)*\.\p{L}/u;
/** RFC 5322 3.4: what stands before an address in brackets is the name of a person. */
const DISPLAY_NAME = /(?<=^|[,;>])(?:"[^"]*"|[^,;<>"])*(?=<[^<>\s@]*@[^<>\s@]*>|\[mailto:)/g;
/** What people type for a dot. */
const NEARLY_A_DOT = /( ?\. | \.|,(?! ))/;
const NAME_AT_START = /^[\p{L}\p{M}\p{N}-]+(?:\.[\p{L}\p{M}\p{N}-]+)*/u;

/** As UTS 46 maps letters, where `toLowerCase` differs. The Turkish İ is a plain i, and not one with a second dot. */
export function fold(typed: string): string {
  return typed
    .replace(APOSTROPHES, "'")
    .normalize('NFKC')
    .replace(INVISIBLE, '')
    .replaceAll('Σ', 'σ')
    .toLowerCase()
    .replaceAll('i\u0307', 'i')
    .replaceAll('。', '.')
    .replaceAll('、', ',')
    .replace(/\s+/g, ' ');
}

/** `isEnding` says whether a word after a comma, or after a dot and a space, is the ending of a name. */
export function termsOf(typed: string, isEnding: (text: string) => boolean): Term[] {
  const terms: Term[] = [];
  // Folding can make 18 characters of one.
  const folded = fold(typed).slice(0, MAX_TEXT).replace(DISPLAY_NAME, ' ');
  let before = '';
  for (const token of mendDots(folded, isEnding).split(' ')) {
    const { authority, isUrl } = authorityOf(token);
    authority.split(/[,;|]/).forEach((piece, position) => {
      const host = hostOf(piece, isUrl);
      const text = host.replace(OPENING, '').replace(CLOSING, '');
      if (/^[-&/]*$/.test(text)) {
        before += text === '&' ? '' : ` ${piece}`;
        return;
      }
      const start = piece.indexOf(text);
      before += position > 0 ? ',' : piece.slice(0, Math.max(0, start));
      const isAddress = isUrl || (host !== piece && /[^@]@/.test(piece));
      terms.push({ text, isAddress, follows: /^\.?$/.test(before) });
      before = start < 0 ? '' : piece.slice(start + text.length);
    });
  }
  return terms;
}

/** `tea. example` and `tea,example` are one name. `tea.example, shop` is not, even if `shop` is a zone. */
function mendDots(text: string, isEnding: (text: string) => boolean): string {
  const [first, ...rest] = text.split(NEARLY_A_DOT);
  let mended = first;
  for (let at = 0; at < rest.length; at += 2) {
    const [, ...labels] = mended
      .slice(Math.max(mended.lastIndexOf(' '), mended.lastIndexOf(',')) + 1)
      .split('.');
    const [ending] = NAME_AT_START.exec(rest[at + 1]) ?? [];
    const last = labels.at(-1);
    const isDot =
      ending !== undefined &&
      /[\p{L}\p{M}\p{N}]$/u.test(mended.slice(-2)) &&
      isEnding(last && isEnding(last) ? `${last}.${ending}` : ending);
    mended += (isDot ? '.' : rest[at]) + rest[at + 1];
  }
  return mended;
}

/** A slash ends a host, and does not end a plain word such as `and/or`. */
function authorityOf(token: string): { authority: string; isUrl: boolean } {
  const rest = token.replace(SCHEME, '');
  const [authority, path] = rest.split(/[/?#\\]/);
  const isUrl = rest !== token || (path !== undefined && /[^.]\.[^.]/.test(authority));
  return { authority: isUrl ? authority : token, isUrl };
}

/** Without a user, a port or a caption, and with the percent signs of a URL decoded. Where no host follows, as in `re:think`, nothing is cut. */
function hostOf(piece: string, isUrl: boolean): string {
  const host = piece
    .replace(/^.*@(?=.)/, '')
    .replace(/:\d+(?=\W*$)/, '')
    .replace(/^.*[:=](?=.*[\p{L}\p{N}])/u, '');
  if (!isUrl && !HOST.test(host.replace(OPENING, ''))) return piece;
  try {
    return host.includes('%') ? fold(decodeURIComponent(host)) : host;
  } catch {
    return host;
  }
}
