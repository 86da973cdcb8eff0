import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import type { ExecutorContext } from '../contract/context.js'
import { OptionError } from '../contract/errors.js'
import type { ModuleCall, Task } from '../contract/messages.js'
import type { TaskContext } from '../contract/user-code.js'

type Exports = Record<string, unknown>
export type UserFunction = (input: unknown, args: unknown, context: TaskContext<unknown>) => unknown

async function importModule(path: string): Promise<Exports> {
  if (!/\.[cm]?tsx?$/.test(path)) return import(pathToFileURL(path).href)
  const { createJiti } = await import('jiti')
  return createJiti(import.meta.url, { interopDefault: false }).import<Exports>(path)
}

function locate(module: string, moduleRoot: string): string {
  const path = resolve(moduleRoot, module)
  // TypeScript programs name their own files by the .js that a build would make.
  const found = [path, path.replace(/\.([cm]?)js$/, '.$1ts')].find(existsSync)
  if (found) return found
  throw new OptionError(
    'MODULE_NOT_FOUND',
    `There is no module at ${path}. Name it with new URL('./file.js', import.meta.url), or relative to moduleRoot.`,
  )
}

/** Loads a module once for each executor, so that its top-level state lasts across tasks. */
export async function loadFunction(call: ModuleCall, moduleRoot: string, context: ExecutorContext) {
  const path = locate(call.module, moduleRoot)
  const modules = context.executor.cached('user-modules', () => new Map<string, Promise<Exports>>())
  if (!modules.has(path)) modules.set(path, importModule(path))
  const exports = await modules.get(path)!.catch((cause: unknown) => {
    modules.delete(path)
    const reason = cause instanceof Error ? cause.message : String(cause)
    throw new OptionError('MODULE_NOT_LOADED', `The module ${path} failed to load: ${reason}`, { cause })
  })
  // CommonJS exports that Node cannot see by reading the source are reached through `default`.
  const found = exports[call.export] ?? (exports.default as Exports | undefined)?.[call.export]
  if (typeof found === 'function') return found as UserFunction
  const functions = Object.keys(exports).filter((name) => typeof exports[name] === 'function')
  throw new OptionError(
    'EXPORT_NOT_FOUND',
    `${path} exports no function named "${call.export}". ` +
      (functions.length > 0 ? `Set "export" to one of: ${functions.join(', ')}.` : 'It exports no function at all.'),
  )
}

export function userContext(task: Task, split: unknown, context: ExecutorContext): TaskContext<unknown> {
  return {
    task: { id: task.id, attempt: task.attempt, executorId: context.executor.id, split },
    signal: context.signal,
    token: async (credential) => (await import('../auth/tokens.js')).tokenFor(credential, context),
    secret: async (reference) => (await import('../auth/secrets.js')).resolveSecret(reference, context),
    warn: (message) => context.warn(String(message)),
  }
}

/** Runs a user's function. What it throws is left as it is, but for a `during` field that says where it was. */
export async function locating(call: ModuleCall, rows: () => string, run: () => unknown): Promise<unknown> {
  try {
    return await run()
  } catch (error) {
    if (error instanceof Error) Reflect.set(error, 'during', `"${call.export}" of ${call.module}, on ${rows()}`)
    throw error
  }
}
