import { OUTLINE_DATES } from '../../core/claims/outlines.js';
import { Form, NameKey } from '../../core/names/key.js';
import type { ServedZone } from '../../core/served-zone.js';
import type { Zones } from '../../core/zones.js';
import type { MessageWriter } from '../../protocol/deflate/message-writer.js';
import { DateText } from './date-text.js';
import { Hole, UNTAKEN_TEMPLATES, type Template } from './templates.js';

export const NO_TEXT: DataView = new DataView(new ArrayBuffer(0));

const dateText = new DateText();

/** One name on its way through the packet loop: it is read, then judged, then written. The loop reuses these. */
export class Lookup {
  readonly key = new NameKey();
  /** Where the request has the name, and what reading it found. */
  start = 0;
  end = 0;
  form = Form.Plain;
  zone: ServedZone | undefined = undefined;

  /** The result set, and what goes into its holes. */
  template: Template = UNTAKEN_TEMPLATES[0];
  ownLength = 0;
  text = NO_TEXT;
  readonly dates = new Int32Array(OUTLINE_DATES.length);

  /** Of the plain result set. */
  get length(): number {
    const { template, text } = this;
    return template.length + template.names * this.ownLength + (text === NO_TEXT ? 0 : text.byteLength);
  }

  read(zones: Zones, view: DataView, start: number, end: number): this {
    this.start = start;
    this.end = end;
    this.form = this.key.read(view, start, end);
    this.zone = this.form === Form.Plain ? zones.locate(this.key) : undefined;
    return this;
  }

  write(writer: MessageWriter): void {
    const { phrases, holes } = this.template;
    const { key, ownLength } = this;
    let nameAt = -1;
    for (let position = 0; position < holes.length; position++) {
      writer.put(phrases[position]);
      const hole = holes[position];
      if (hole === Hole.Name) {
        const at = writer.length;
        if (nameAt < 0) writer.putText(key.view, ownLength);
        else writer.repeatText(key.view, ownLength, nameAt);
        nameAt = at;
      } else {
        const text = hole === Hole.Text ? this.text : dateText.spell(this.dates, hole - Hole.Date);
        writer.putText(text, text.byteLength);
      }
    }
    writer.put(phrases[holes.length]);
  }
}
