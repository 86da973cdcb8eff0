import type { Reader } from 'protobufjs'
import { typesByName } from '../../batch/type-names.js'
import type { DataType } from '../../batch/types.js'
import { BadMessage, type Scalar, WIRE } from './scalars.js'
import type { FieldShape, MessageShape } from './shapes.js'

/** What has been read of a message, by the position of each field. A message that comes again adds to it. */
type Slots = unknown[]

interface Member {
  readonly field: FieldShape
  readonly slot: number
  readonly wireType: number
  readonly isWanted: boolean
  /** The slots of the other fields of its oneof. */
  readonly rivals: readonly number[]
  readonly nested: MessageReader | undefined
}

function itemTypeIn(type: DataType | undefined): DataType | undefined {
  if (type?.kind === 'list') return type.element
  if (type?.kind !== 'map') return type
  return { kind: 'struct', fields: (['key', 'value'] as const).map((name) => ({ name, type: type[name] })) }
}

/** Reads one kind of message into values for `buildColumn`, passing over the fields that `wanted` lacks. */
export class MessageReader {
  readonly #members: readonly Member[]
  readonly #byNumber: ReadonlyMap<number, Member>

  constructor(
    private readonly shape: MessageShape,
    wanted?: DataType,
  ) {
    const types = !shape.convert && wanted?.kind === 'struct' ? typesByName(wanted.fields) : undefined
    this.#members = shape.fields.map((field, slot) => {
      const { item, name, oneof } = field
      const isWanted = types?.has(name) ?? true
      return {
        field,
        slot,
        isWanted,
        wireType: 'read' in item ? item.wireType : field.isGroup ? WIRE.startGroup : WIRE.sized,
        rivals: oneof ? shape.fields.flatMap((other, at) => (other.oneof === oneof && at !== slot ? at : [])) : [],
        nested: 'read' in item || !isWanted ? undefined : new MessageReader(item, itemTypeIn(types?.get(name))),
      }
    })
    this.#byNumber = new Map(this.#members.map((member) => [member.field.number, member]))
  }

  /** Reads to the reader's end. It throws if the bytes are no such message. */
  read(reader: Reader): unknown {
    return this.#finish(this.#fill(reader, []))
  }

  #fill(reader: Reader, slots: Slots, group?: number): Slots {
    while (group !== undefined || reader.pos < reader.len) {
      const tag = reader.tag()
      const [number, wireType] = [tag >>> 3, tag & 7]
      if (wireType === WIRE.endGroup && number === group) break
      if (number === 0 || wireType === WIRE.endGroup) throw new BadMessage('it is not Protobuf, or has a malformed tag')
      const member = this.#byNumber.get(number)
      if (member) for (const rival of member.rivals) slots[rival] = undefined
      if (member?.isWanted) this.#readField(reader, member, wireType, slots)
      else reader.skipType(wireType, 0, number)
    }
    return slots
  }

  #readField(reader: Reader, member: Member, wireType: number, slots: Slots): void {
    const { field, slot, nested } = member
    const isRepeated = field.rule === 'list' || field.rule === 'map'
    const isPacked = isRepeated && !nested && wireType === WIRE.sized && member.wireType !== WIRE.sized
    if (wireType !== member.wireType && !isPacked) {
      throw new BadMessage(
        `the field ${JSON.stringify(field.name)} is not encoded as the type that the schema gives it`,
      )
    }
    if (!isRepeated) {
      slots[slot] = this.#readItem(reader, member, slots[slot])
      return
    }
    slots[slot] ??= []
    const items = slots[slot] as unknown[]
    if (!isPacked) return void items.push(this.#readItem(reader, member))
    const outerEnd = narrow(reader)
    while (reader.pos < reader.len) items.push(this.#readItem(reader, member))
    reader.len = outerEnd
  }

  #readItem(reader: Reader, { field, nested }: Member, earlier?: unknown): unknown {
    if (!nested) return (field.item as Scalar).read(reader)
    const slots = (earlier ?? []) as Slots
    if (field.isGroup) return nested.#fill(reader, slots, field.number)
    const outerEnd = narrow(reader)
    nested.#fill(reader, slots)
    reader.len = outerEnd
    return slots
  }

  #finish(slots: Slots): unknown {
    const members: Record<string, unknown> = {}
    for (const member of this.#members) {
      if (member.isWanted) members[member.field.name] = this.#valueOf(member, slots[member.slot])
    }
    return this.shape.convert ? this.shape.convert(members) : members
  }

  #valueOf({ field, nested }: Member, held: unknown): unknown {
    if (field.rule === 'list' || field.rule === 'map') {
      const items = nested ? ((held ?? []) as Slots[]).map((slots) => nested.#finish(slots)) : (held ?? [])
      if (field.rule === 'list') return items
      return new Map((items as { key: unknown; value: unknown }[]).map(({ key, value }) => [key, value]))
    }
    if (held === undefined && field.rule === 'optional') return null
    if (held === undefined && field.rule === 'required') {
      throw new BadMessage(`the required field ${JSON.stringify(field.name)} is missing`)
    }
    return nested ? nested.#finish((held ?? []) as Slots) : (held ?? (field.item as Scalar).zero)
  }
}

/** Confines the reader to the sized value that comes next, and gives the end that it had. */
function narrow(reader: Reader): number {
  const outerEnd = reader.len
  const end = reader.size() + reader.pos
  if (end > outerEnd) throw new RangeError('A value runs past its message.')
  reader.len = end
  return outerEnd
}

/** Why a payload is bad, given what reading it threw. */
export function reasonFor(error: unknown): string {
  if (error instanceof BadMessage) return error.message
  return error instanceof RangeError ? 'the Protobuf message ends too soon' : 'it is not Protobuf, or is malformed'
}
