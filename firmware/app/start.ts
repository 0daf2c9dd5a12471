/** How an app is handed to the firmware: in the tables, so that an image without one has no trace of it. */
import { DEFAULT_APP_BUDGET_US } from '../protocol/app.js';
import type { AppTable, Tables } from '../protocol/tables.js';
import type { BuiltApp } from './budget.js';

export interface AppWithCode extends AppTable {
  code?: BuiltApp;
}

/** An app that the board file does not name gets the default budget. The reaction times leave that one out. */
export function withApp(tables: Tables, code: BuiltApp): Tables {
  const app: AppWithCode = Object.assign({ budgetUs: DEFAULT_APP_BUDGET_US, code }, tables.app);
  const features = tables.app ? tables.features : tables.features.concat(['app']);
  return Object.assign({}, tables, { app, features });
}
