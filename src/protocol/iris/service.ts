import type { Asker, Confirm } from '../../core/checker.js';
import { LIMITS, type Quota } from '../../core/limits.js';
import { mapNames } from '../../core/steps.js';
import { is, type XmlElement } from '../xml/element.js';
import { writeAs } from '../xml/shape.js';
import { DCHKD_NS, IRIS_NS, type RegistryType } from './namespaces.js';
import type { IrisRequest, SearchSet } from './request.js';
import { errorSet, type IrisResponse, type ResultSet } from './response.js';
import { limits, serviceIdentification, type Limits, type ServiceIdentification } from './shapes.js';

/** Who is asking, as far as the transport knows. */
export interface Caller extends Asker {
  authority: string;
  /** The access tier; undefined is anonymous. */
  tier?: string;
  /** Whether it is trusted with the control `<fresh/>`. Never over UDP, where an address can be forged. */
  mayAskFresh?: boolean;
  /** Undefined when the caller is not rate-limited. */
  quota?: Quota;
  /** Whether dchk1 results are wanted in the words of the 2004 draft. */
  draft?: boolean;
}

/** One registry type. Entity classes arrive in lower case. */
export interface Registry {
  readonly type: RegistryType;
  lookup(entityClass: string, entityName: string, caller: Caller): ResultSet | Promise<ResultSet>;
  search(query: XmlElement, caller: Caller): ResultSet | Promise<ResultSet>;
}

export type Operator = Pick<ServiceIdentification, 'operatorName' | 'eMail' | 'phone' | 'seeAlso'>;

/** What the service says of itself. */
export interface Identity {
  /** The authorities to list for this caller, the one asked for first. Empty until data is loaded. */
  authorities(asked: string): string[];
  operator(authority: string): Operator | Promise<Operator>;
  /** A stored answer to `iris/NAME`, such as a referral for another authority. */
  stored(entityName: string, caller: Caller): Promise<ResultSet | undefined>;
}

/** One request's answers in the class `iris`. `iris/id` lists every zone, so it is made once however often it is asked for. */
type Descriptions = Map<string, Promise<ResultSet>>;

const TOO_MANY = errorSet(
  'limitExceeded',
  `a request may hold at most ${LIMITS.searchesPerRequest} searches`,
);

const NOT_FRESH = errorSet(
  'permissionDenied',
  'a fresh check needs dchk1 over BEEP, from a rate-limit class that has fresh: true',
);

/** What one of our own controls asks for. */
function confirmOf(control: XmlElement | undefined): Confirm | undefined {
  if (is(control, DCHKD_NS, 'estimate')) return false;
  return is(control, DCHKD_NS, 'fresh') ? 'fresh' : undefined;
}

/** The IRIS request handler that every transport shares. */
export class IrisService {
  constructor(
    private readonly registries: readonly Registry[],
    private readonly identity: Identity,
  ) {}

  get registryTypes(): RegistryType[] {
    return this.registries.map(({ type }) => type);
  }

  async handle({ control, searchSets }: IrisRequest, given: Caller): Promise<IrisResponse> {
    const confirm = confirmOf(control);
    if (confirm === 'fresh') {
      const isAllowed = given.mayAskFresh && searchSets.every(({ registryType }) => registryType === 'dchk1');
      if (!isAllowed) return { reaction: 'controlDenied', resultSets: searchSets.map(() => NOT_FRESH) };
    }
    const caller = confirm === undefined ? given : { ...given, confirm };
    let searches = 0;
    const described: Descriptions = new Map();
    const resultSets = await Promise.all(
      await mapNames(
        searchSets,
        (set) => set.lookup?.entityName ?? '',
        async (set) =>
          set.query && ++searches > LIMITS.searchesPerRequest
            ? TOO_MANY
            : this.answer(set, caller, described),
      ),
    );
    if (!control || confirm !== undefined) return { reaction: control && 'controlAccepted', resultSets };
    if (!is(control, IRIS_NS, 'onlyCheckPermissions')) return { reaction: 'controlUnrecognized', resultSets };
    // RFC 3981 4.3.8: accepted for all search sets or for none, and a rejection has empty result sets.
    return resultSets.some(({ error }) => error?.code === 'permissionDenied')
      ? { reaction: 'controlDenied', resultSets: resultSets.map(() => ({})) }
      : { reaction: 'controlAccepted', resultSets };
  }

  private answer(set: SearchSet, caller: Caller, described: Descriptions): ResultSet | Promise<ResultSet> {
    if (set.bag) return refuseBag(set.bag);
    const registry = this.registries.find(({ type }) => type === set.registryType);
    if (!registry) return errorSet('queryNotSupported', 'this registry type is not served here');
    if (set.query) return registry.search(set.query, caller);
    const entityClass = set.lookup.entityClass.toLowerCase();
    if (entityClass !== 'iris') return registry.lookup(entityClass, set.lookup.entityName, caller);
    const entityName = set.lookup.entityName.toLowerCase();
    const key = `${registry.type} ${entityName}`;
    const description = described.get(key) ?? this.describe(registry.type, entityName, caller);
    described.set(key, description);
    return description;
  }

  /** The class `iris` (RFC 3981 4.3.3). */
  private async describe(registryType: RegistryType, entityName: string, caller: Caller): Promise<ResultSet> {
    const stored = await this.identity.stored(entityName, caller);
    if (stored) return stored;
    const authorities = this.identity.authorities(caller.authority);
    const place = { authority: authorities[0] ?? '', registryType, entityClass: 'iris', entityName };
    if (entityName === 'limits') {
      return { answer: [writeAs(IRIS_NS, 'limits', limits, { ...place, ...describeQuota(caller.quota) })] };
    }
    if (entityName !== 'id') return errorSet('nameNotFound');
    if (authorities.length === 0) return errorSet('insufficientResources', 'no zone is loaded');
    const operator = await this.identity.operator(place.authority);
    const identification = { ...operator, ...place, authorities: { authority: authorities } };
    return { answer: [writeAs(IRIS_NS, 'serviceIdentification', serviceIdentification, identification)] };
  }
}

/** RFC 3981 4.4: a bag may not be ignored, and we know of no kind. */
function refuseBag(bag: XmlElement): ResultSet {
  return bag.children.length === 1 && !bag.attributes.has('id')
    ? errorSet('bagUnrecognized')
    : errorSet('bagUnacceptable', 'a bag in a request holds one element and has no id');
}

function describeQuota(quota: Quota | undefined): Partial<Limits> {
  if (!quota) return {};
  return {
    totalQueries: { perSecond: quota.namesPerSecond },
    otherRestrictions: {
      description: [{ language: 'en', value: `${quota.bytesPerSecond} reply octets a second` }],
    },
  };
}
