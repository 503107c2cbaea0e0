import { ProtocolError } from '../../core/errors.js';
import { errorSet, type ResultSet } from '../iris/response.js';
import type { XmlElement } from '../xml/element.js';
import type { Access } from './privacy.js';
import { readQuery, type Query } from './queries.js';

/** Reads a search and checks that the caller may run it. Anything else becomes the result set that says why not. */
export function screenQuery(element: XmlElement, access: Access): Query | ResultSet {
  try {
    const query = readQuery(element);
    if (!query) return errorSet('queryNotSupported', 'dreg1 has no such search');
    return access.maySearch(query)
      ? query
      : errorSet('permissionDenied', 'searching by this field needs the right to see it');
  } catch (error) {
    if (error instanceof ProtocolError) return errorSet('invalidSearch', error.message);
    throw error;
  }
}
