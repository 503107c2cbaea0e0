import { loadFiles } from './load.js';
import { workOnThread } from '../thread.js';

await workOnThread(loadFiles);
