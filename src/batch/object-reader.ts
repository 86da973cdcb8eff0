export type Reader<Value = unknown> = (row: number) => Value

type ReaderFactory = (readers: readonly Reader[]) => Reader

const MAX_SHAPES = 256
const factories = new Map<string, ReaderFactory>()

/** Makes a plain object for each row, with one own property for each name. */
export function objectReader(names: readonly string[], readers: readonly Reader[]): Reader {
  const shape = JSON.stringify(names)
  let factory = factories.get(shape)
  if (!factory) {
    if (factories.size >= MAX_SHAPES) factories.clear()
    factory = compile(names)
    factories.set(shape, factory)
  }
  return factory(readers)
}

// Hot path. An object literal is several times as fast as setting properties by name, so each shape gets its own code.
// Names enter that code only as JSON strings.
function compile(names: readonly string[]): ReaderFactory {
  // In a literal, a plain "__proto__" key sets the prototype; a computed one is an ordinary property.
  const keyOf = (name: string) => (name === '__proto__' ? '["__proto__"]' : JSON.stringify(name))
  const bindings = names.map((_, index) => `const read${index} = readers[${index}];`).join('')
  const members = names.map((name, index) => `${keyOf(name)}: read${index}(row)`).join(',')
  try {
    return new Function('readers', `${bindings} return (row) => ({${members}})`) as ReaderFactory
  } catch (error) {
    // Node was started with --disallow-code-generation-from-strings.
    if (!(error instanceof EvalError)) throw error
    return (readers) => (row) => Object.fromEntries(names.map((name, index) => [name, readers[index]!(row)]))
  }
}
