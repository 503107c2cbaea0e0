import { DCHK_NS, DCHKD_NS, IRIS_NS, LWZ_NS } from '../iris/namespaces.js';
import { LIMITS } from '../../core/limits.js';
import { XSI_NS } from '../xml/element.js';
import { allowedLength, type Envelope } from './envelope.js';
import type { PacketCodec } from './codec.js';
import { RecordField } from '../codec/structs.js';
import { Layouts, type Names } from './layouts.js';
import { TagReader } from './tags.js';
import { isSpace } from './dialect.js';

const enum Space {
  Other,
  Iris,
  Lwz,
  Xsi,
  Dchkd,
}

/** Three elements may declare namespaces, each with all of its attributes. */
const MAX_BINDINGS = 24;
const NONE = -1;

/**
 * Finds the names in an ordinary request, whatever its prefixes, quoting, attribute order and white space:
 * dchk1 lookups of domain names, maybe the control `<estimate/>`, and nothing else.
 * Whatever it accepts, the parser would read the same way.
 */
export class Scanner implements Names {
  count = 0;
  readonly nameStart = new Int32Array(LIMITS.searchSets);
  readonly nameEnd = new Int32Array(LIMITS.searchSets);

  private readonly tags: TagReader;
  private readonly layouts: Layouts;
  private bindings = 0;
  private readonly prefixStart = new Int32Array(MAX_BINDINGS);
  private readonly prefixEnd = new Int32Array(MAX_BINDINGS);
  private readonly space = new Int32Array(MAX_BINDINGS);
  /** The prefix of the iris1 request, with its colon. */
  private irisStart = 0;
  private irisEnd = 0;

  private readonly bytes: Uint8Array;

  constructor(private readonly codec: PacketCodec) {
    this.bytes = codec.bytes;
    this.tags = new TagReader(codec.bytes);
    this.layouts = new Layouts(codec);
  }

  /**
   * Has the codec read the names into the records from `record` on, and returns how many they are. 0 leaves the
   * request to the parser. It sets `isEstimate`, and for the draft the authority and the length.
   */
  scan(envelope: Envelope, record: number): number {
    return this.layouts.match(envelope, record) || this.scanAnew(envelope, record);
  }

  private scanAnew(envelope: Envelope, record: number): number {
    // A client may pad its requests to one length.
    const end = this.trim(envelope.start, envelope.end);
    if (!this.document(envelope, end)) return 0;
    this.layouts.learn(envelope, end, this);
    for (let name = 0; name < this.count; name++)
      this.codec.run.readName(record + name * RecordField.Size, this.nameStart[name], this.nameEnd[name]);
    return this.count;
  }

  private trim(start: number, end: number): number {
    while (end > start && isSpace(this.bytes[end - 1])) end--;
    return end;
  }

  private document(envelope: Envelope, end: number): boolean {
    const { tags } = this;
    tags.at = envelope.start;
    tags.end = end;
    this.count = 0;
    this.bindings = 0;
    if (!this.prolog() || !(envelope.draft ? this.wrapper(envelope) : this.request(envelope))) return false;
    tags.skipSpace();
    return tags.at === tags.end;
  }

  private prolog(): boolean {
    const { tags } = this;
    tags.take('\xef\xbb\xbf');
    if (!tags.take('<?xml')) return true;
    if (!tags.attributes() || tags.count < 1 || !tags.keyIs(0, 'version') || !tags.valueIs(0, '1.0'))
      return false;
    let next = 1;
    if (next < tags.count && tags.keyIs(next, 'encoding') && tags.valueFolds(next, 'utf-8')) next++;
    if (
      next < tags.count &&
      tags.keyIs(next, 'standalone') &&
      (tags.valueIs(next, 'no') || tags.valueIs(next, 'yes'))
    ) {
      next++;
    }
    return next === tags.count && tags.take('?>');
  }

  /** The draft's own `<request>`, around the IRIS one. */
  private wrapper(envelope: Envelope): boolean {
    const { tags } = this;
    if (!this.root(Space.Lwz, 2)) return false;
    const serverName = this.find('serverName');
    const length = this.find('length');
    const requested = length === NONE ? 0 : this.positive(length);
    if (serverName === NONE || requested === NONE || this.others() !== (length === NONE ? 1 : 2))
      return false;
    envelope.authorityStart = tags.valueStart[serverName];
    envelope.authorityEnd = tags.valueEnd[serverName];
    envelope.maxLength = allowedLength(requested);
    const { nameStart, localStart } = tags;
    return this.request(envelope) && this.close('request', nameStart, localStart);
  }

  private request(envelope: Envelope): boolean {
    const { tags } = this;
    if (!this.root(Space.Iris, 0)) return false;
    this.irisStart = tags.nameStart;
    this.irisEnd = tags.localStart;
    const { at } = tags;
    envelope.isEstimate = this.estimateControl();
    if (!envelope.isEstimate) tags.at = at;
    do {
      if (this.count === LIMITS.searchSets || !this.searchSet()) return false;
    } while (!tags.atClosingTag());
    return this.close('request', this.irisStart, this.irisEnd);
  }

  private estimateControl(): boolean {
    const { tags } = this;
    if (!this.child('control') || tags.empty || tags.count > 0) return false;
    if (!tags.open('estimate') || !this.isIn(Space.Dchkd, 0)) return false;
    if (!tags.empty && !this.close('estimate', tags.nameStart, tags.localStart)) return false;
    return this.close('control', this.irisStart, this.irisEnd);
  }

  private searchSet(): boolean {
    const { tags, irisStart, irisEnd } = this;
    if (!this.child('searchSet') || tags.empty || tags.count > 0) return false;
    if (!this.child('lookupEntity') || tags.count !== 3 || !this.lookup()) return false;
    return (
      (tags.empty || this.close('lookupEntity', irisStart, irisEnd)) &&
      this.close('searchSet', irisStart, irisEnd)
    );
  }

  private lookup(): boolean {
    const { tags } = this;
    const type = this.find('registryType');
    const entityClass = this.find('entityClass');
    const name = this.find('entityName');
    if (type === NONE || entityClass === NONE || name === NONE) return false;
    if (!tags.valueFolds(type, 'dchk1') && !tags.valueFolds(type, DCHK_NS)) return false;
    if (!tags.valueFolds(entityClass, 'domain-name') && !tags.valueFolds(entityClass, 'idn')) return false;
    this.nameStart[this.count] = tags.valueStart[name];
    this.nameEnd[this.count++] = tags.valueEnd[name];
    return true;
  }

  private root(space: Space, most: number): boolean {
    return this.tags.open('request') && !this.tags.empty && this.isIn(space, most);
  }

  /** Whether the tag just opened is in this namespace, with at most `most` attributes beyond those that any may have. */
  private isIn(space: Space, most: number): boolean {
    const { tags } = this;
    for (let index = 0; index < tags.count; index++)
      if (this.isDeclaration(index) && !this.bind(index)) return false;
    return this.resolve(tags.nameStart, tags.localStart) === space && this.others() <= most;
  }

  private child(name: string): boolean {
    const { tags } = this;
    return tags.open(name) && tags.same(tags.nameStart, tags.localStart, this.irisStart, this.irisEnd);
  }

  private close(name: string, prefixStart: number, prefixEnd: number): boolean {
    const { tags } = this;
    tags.skipSpace();
    return tags.close(name) && tags.same(tags.nameStart, tags.localStart, prefixStart, prefixEnd);
  }

  private find(key: string): number {
    for (let index = 0; index < this.tags.count; index++) if (this.tags.keyIs(index, key)) return index;
    return NONE;
  }

  /** How many attributes are neither declarations nor the first `xsi:schemaLocation`. */
  private others(): number {
    const { tags } = this;
    let others = 0;
    let located = false;
    for (let index = 0; index < tags.count; index++) {
      if (this.isDeclaration(index)) continue;
      const start = tags.keyStart[index];
      const local = tags.keyLocal[index];
      const location = local > start && tags.is(local, tags.keyEnd[index], 'schemaLocation');
      if (location && !located && this.resolve(start, local) === Space.Xsi) located = true;
      else others++;
    }
    return others;
  }

  private isDeclaration(index: number): boolean {
    const { tags } = this;
    return tags.keyIs(index, 'xmlns') || tags.is(tags.keyStart[index], tags.keyLocal[index], 'xmlns:');
  }

  /** False for what XML restricts: a prefix that begins with "xml", an empty name, or one of the W3C's. */
  private bind(index: number): boolean {
    const { tags } = this;
    const end = tags.keyEnd[index];
    const start = tags.keyLocal[index] === tags.keyStart[index] ? end : tags.keyLocal[index];
    if (end - start >= 3 && tags.is(start, start + 3, 'xml')) return false;
    let space = Space.Other;
    if (tags.valueIs(index, IRIS_NS)) space = Space.Iris;
    else if (tags.valueIs(index, LWZ_NS)) space = Space.Lwz;
    else if (tags.valueIs(index, XSI_NS)) space = Space.Xsi;
    else if (tags.valueIs(index, DCHKD_NS)) space = Space.Dchkd;
    else if (
      !tags.is(tags.valueStart[index], Math.min(tags.valueStart[index] + 4, tags.valueEnd[index]), 'urn:')
    ) {
      return false;
    }
    this.prefixStart[this.bindings] = start;
    this.prefixEnd[this.bindings] = end;
    this.space[this.bindings++] = space;
    return true;
  }

  /** The namespace of a name that begins at `start` and whose local part begins at `local`. */
  private resolve(start: number, local: number): Space {
    const end = Math.max(start, local - 1);
    for (let binding = this.bindings - 1; binding >= 0; binding--) {
      if (this.tags.same(start, end, this.prefixStart[binding], this.prefixEnd[binding]))
        return this.space[binding];
    }
    return Space.Other;
  }

  private positive(index: number): number {
    const start = this.tags.valueStart[index];
    const end = this.tags.valueEnd[index];
    if (end - start > 9) return NONE;
    let number = 0;
    for (let at = start; at < end; at++) {
      const digit = this.bytes[at] - 0x30;
      if (digit < 0 || digit > 9) return NONE;
      number = 10 * number + digit;
    }
    return number > 0 ? number : NONE;
  }
}
