import { LIMITS } from '../../core/limits.js';
import type { IrisRequest } from './request.js';

/** What a request costs its source's quota, in names. */
export function costOf({ searchSets }: IrisRequest): number {
  return searchSets.reduce((sum, { query }) => sum + (query ? LIMITS.searchCost : 1), 0);
}
