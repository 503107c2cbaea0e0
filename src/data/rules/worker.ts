import { workOnThread } from '../thread.js';
import { loadRuleFiles } from './load.js';

await workOnThread(loadRuleFiles);
