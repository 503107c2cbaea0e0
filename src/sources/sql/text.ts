// What can be seen in a query's text, without a database.

/** What a parameter cannot be in: quoted text, a quoted name, a comment or a cast. */
const TOKEN = /'[^']*'|"[^"]*"|`[^`]*`|--.*|\/\*[^]*?\*\/|::\w*|:since\b/g;
const MYSQL_TOKEN = new RegExp(`${TOKEN.source}|#.*`, 'g');
const NAME = String.raw`["\x60]?(\w+)["\x60]?`;
const COMPARED = new RegExp(
  String.raw`${NAME}\s*>=?\s*:since\b(?!\s*::)|:since\s*<=?\s*(?:${NAME}\.)*${NAME}(?![\w(])`,
  'g',
);

/** A query with `placeholder` for each `:since`, and without a last semicolon. */
export function bindSince(query: string, placeholder: string): { text: string; count: number } {
  let count = 0;
  const text = query.replace(TOKEN, (token) => {
    if (token !== ':since') return token;
    count++;
    return placeholder;
  });
  return { text: text.replace(/;\s*$/, ''), count };
}

/** A query in brackets, whatever it ends with. */
export function nested(query: string): string {
  return `(${query.replace(/;\s*$/, '')}\n)`;
}

/** The columns that a query compares with `:since` as they are. */
export function comparedColumns(query: string): string[] {
  return [...query.matchAll(COMPARED)].map((match) => match[1] ?? match[3]);
}

/** YAML's `>` joins lines, so that a comment runs on over those behind it. This finds one that has more of the query. */
export function findSwallowing(
  query: string,
  isMysql: boolean,
): { comment: string; hasUnion: boolean } | undefined {
  const found = [...query.matchAll(isMysql ? MYSQL_TOKEN : TOKEN)].flatMap(({ 0: comment, index }) => {
    const followsCode =
      /^(?:--|#)/.test(comment) && /\S[^\n]*$/.test(query.slice(0, index).split('\n').at(-1) ?? '');
    const hasUnion = /\bunion\s+(?:all\s+|distinct\s+)?\(?\s*select\b/i.test(comment);
    const hasMore =
      /\b(?:FROM|JOIN|WHERE|OR|AND)\b/.test(comment) || /\b(?:where|or|and)\s+\S+\s*[=<>]/.test(comment);
    return followsCode && (hasUnion || hasMore) ? { comment, hasUnion } : [];
  });
  return found.find(({ hasUnion }) => hasUnion) ?? found.at(0);
}
