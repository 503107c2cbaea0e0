import { walkXml, type XmlVisitor } from './input/xml.js';
import type { Format, SourceRecord } from './record.js';
import { readEntry } from './spelling.js';

/** ICANN's list of reserved names: each `<record>` has a `<name>`, and its labels in `<label1>` and `<label2>`. */
export const ICANN_LIST_FORMAT: Format = {
  async *read(text, context) {
    if (!context.reserved || context.priced)
      throw context.fatal(1, "this is ICANN's list of reserved names: give it with --reserved");
    const records: SourceRecord[] = [];
    let record = { name: '', hasLabel: false };
    const add = (label: string, line: number): void => {
      for (const name of readEntry(label, line, context, label))
        records.push({ type: 'reserved', line, name });
    };
    const visitor: XmlVisitor = {
      open(element) {
        if (element === 'record') record = { name: '', hasLabel: false };
      },
      close(element, content, line) {
        if (element === 'name') record.name = content.trim();
        if (element === 'record' && !record.hasLabel) add(record.name, line);
        if (!/^label\d*$/.test(element) || !content.trim()) return;
        record.hasLabel = true;
        add(content.trim(), line);
      },
    };
    const pieces = walkXml(text, visitor, (line, reason) => context.fatal(line, reason));
    while (!(await pieces.next()).done) yield records.splice(0);
  },
  skim: () => (line) => /<label\d*>([^<]+)</.exec(line)?.[1] ?? '',
};
