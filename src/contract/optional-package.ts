import { OptionError } from './errors.js'

/** Loads a package that users install only if they need it. `purpose` completes "It is needed for …". */
export async function loadOptional<Module>(
  name: string,
  purpose: string,
  load: () => Promise<Module>,
): Promise<Module> {
  try {
    return await load()
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException
    const isAbsent = /MODULE_NOT_FOUND$/.test(code ?? '') && message.includes(`'${name}'`)
    const problem = isAbsent ? 'is not installed' : `did not load (${message.split('\n')[0]})`
    throw new OptionError(
      'PACKAGE_MISSING',
      `The package ${name} ${problem}. It is needed for ${purpose}. Run: npm ${isAbsent ? 'install' : 'rebuild'} ${name}`,
      { details: { package: name }, cause },
    )
  }
}
