/** What a parameter cannot be in: quoted text, a quoted name, a comment or a cast. */
const TOKEN = /'[^']*'|"[^"]*"|`[^`]*`|--.*|\/\*[^]*?\*\/|::\w*|:since\b/g;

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
