// What a store adds to dchk1 and to the class `iris`.

import type { Details } from '../../protocol/dchk/render.js';
import { StoreError } from '../../core/errors.js';
import type { ResultSet } from '../../protocol/iris/response.js';
import type { Caller, Operator } from '../../protocol/iris/service.js';
import { Prefix } from '../documents.js';
import { publish } from '../../protocol/dreg/authority.js';
import type { Catalogue, Entry } from './catalogue.js';
import { detailsOf } from '../../protocol/dreg/details.js';
import type { DomainRecord } from '../../protocol/dreg/domain-record.js';
import { entityName } from '../../protocol/dreg/names.js';
import type { Access } from '../../protocol/dreg/privacy.js';

/** Extras are worth only a short wait: the index can answer without them. */
const MAX_WAIT_MS = 250;

function optionally<T>(work: Promise<T>): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, MAX_WAIT_MS, undefined);
    void work
      .then(resolve, (error: Error) => (error instanceof StoreError ? resolve(undefined) : reject(error)))
      .finally(() => clearTimeout(timer));
  });
}

export class StoredExtras {
  constructor(
    private readonly catalogue: Catalogue,
    private readonly anonymous: () => Access,
  ) {}

  /** Undefined if the store cannot tell right now. */
  async details(name: string): Promise<Details | undefined> {
    const { catalogue } = this;
    const found = await optionally(catalogue.store.get<DomainRecord>([Prefix.Domain + name]));
    const [record] = found?.values() ?? [];
    if (!record) return found && {};
    return detailsOf(
      name,
      record,
      catalogue.isUndelegated(name, record),
      catalogue.authorityFor('', name),
      this.anonymous(),
    );
  }

  /** The operator as an imported `iris/id` describes it. */
  async operator(authority: string): Promise<Operator> {
    const identification = (await this.named('id')).find((entry) => entry.kind === 'serviceIdentification');
    return identification ? publish(this.anonymous().redact(identification), authority) : {};
  }

  /** `id` and `limits` are the server's own to state, unless a referral is stored for the authority asked. */
  async stored(name: string, { authority }: Caller): Promise<ResultSet | undefined> {
    const own = name === 'id' || name === 'limits';
    const applies = (entry: Entry): boolean =>
      entry.kind === 'serializedReferral' &&
      authority !== '' &&
      entry.source.authority.toLowerCase() === authority.toLowerCase();
    const entries = (await this.named(name)).filter((entry) => !own || applies(entry));
    return entries.length > 0 ? optionally(this.catalogue.present(entries, this.anonymous())) : undefined;
  }

  private async named(name: string): Promise<Entry[]> {
    return (await optionally(this.catalogue.named(entityName('iris', name)))) ?? [];
  }
}
