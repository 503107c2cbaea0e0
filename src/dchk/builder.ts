import { setImmediate } from 'node:timers/promises';
import { ABSENT, NameIndex } from '../index/name-index.js';
import { NameKey } from '../names/key.js';
import { RESERVED_CODE, StatusCodes } from '../status/codes.js';
import { mergeTexts, type StatusText } from '../status/status.js';
import { innerZones, type Contents } from './dataset.js';

/** Collects canonical names into the contents of a dataset. */
export class ContentsBuilder {
  private readonly names = NameIndex.create(256);
  private readonly reserved = NameIndex.create(1);
  private readonly codes = new StatusCodes();
  private readonly key = new NameKey();

  /** A name that comes again keeps all that was stated of it. */
  register(name: string, stated: StatusText, undelegated: boolean): void {
    const earlier = this.names.get(this.key.set(name));
    if (earlier !== ABSENT) {
      const standing = this.codes.standings[earlier];
      stated = mergeTexts(standing.stated, stated);
      undelegated &&= standing.undelegated;
    }
    this.names.set(this.key, this.codes.codeOf(stated, undelegated));
  }

  reserve(nameOrLabel: string): void {
    this.reserved.set(this.key.set(nameOrLabel), RESERVED_CODE);
  }

  isRegistered(name: string): boolean {
    return this.names.get(this.key.set(name)) !== ABSENT;
  }

  async finish(zones: Iterable<string>, updatedAt: number): Promise<Contents> {
    const sorted = [...zones].sort();
    for (const name of innerZones(sorted)) this.reserve(name);
    for (const index of [this.names, this.reserved]) {
      for (const steps = index.seal(); !steps.next().done;) await setImmediate();
    }
    const { names, reserved, codes } = this;
    return {
      zones: sorted,
      names: names.image,
      reserved: reserved.image,
      standings: codes.standings,
      updatedAt,
    };
  }
}
