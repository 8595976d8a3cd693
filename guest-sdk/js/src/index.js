// The public surface. Its documentation is in hostel.d.ts.

export { Binder, BinderObject, caller, checkCallingPermission } from "./binder.js";
export {
  Activity,
  Application,
  RESULT_CANCELED,
  RESULT_OK,
  Service,
  TrimLevel,
} from "./components.js";
export { Context, reportProgress } from "./context.js";
export { HostelError } from "./errors.js";
export { log, process } from "./process.js";
