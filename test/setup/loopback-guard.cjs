// Makes a thread refuse connections and name lookups beyond loopback. The modules to patch are passed in, so that
// the guard can be tested on stand-ins. Native code with sockets of its own (kcat, Java, DuckDB) is not covered.
const { BlockList, isIP } = require('node:net')

const LOOPBACK = new BlockList()
LOOPBACK.addSubnet('127.0.0.0', 8)
LOOPBACK.addAddress('::1', 'ipv6')

const DNS_QUERY = /^(resolve|reverse|lookupService)/
const wrappers = new WeakSet()

function isLoopback(host) {
  const family = isIP(host)
  return family === 0 ? host.toLowerCase() === 'localhost' : LOOPBACK.check(host, `ipv${family}`)
}

const refusal = (host) =>
  Object.assign(new Error(`Tests may reach loopback only, not ${host}`), { code: 'NOT_LOOPBACK' })

// A proxy keeps the properties that util.promisify relies on.
function wrap(owner, name, apply) {
  owner[name] = new Proxy(owner[name], { apply })
  wrappers.add(owner[name])
}

function connectArguments(args) {
  // net.connect passes its arguments on as one array.
  const given = Array.isArray(args[0]) ? args[0] : args
  const [first, second] = given
  const listeners = given.filter((argument) => typeof argument === 'function')
  if (typeof first === 'object' && first !== null) return [first, listeners]
  if (typeof first === 'string' && Number.isNaN(Number(first))) return [{ path: first }, listeners]
  return [{ port: first, host: typeof second === 'string' ? second : undefined }, listeners]
}

// A caller may bring a lookup of its own, so the answer is checked as well as the question.
function checkedLookup(lookup, allows) {
  return (host, options, callback) =>
    lookup(host, options, (error, found, family) => {
      if (error) return callback(error)
      const addresses = Array.isArray(found) ? found.map(({ address }) => address) : [found]
      const outside = addresses.find((address) => !allows(address))
      return outside === undefined ? callback(null, found, family) : callback(refusal(outside))
    })
}

function guardTcp(net, dns, allows) {
  wrap(net.Socket.prototype, 'connect', (connect, socket, args) => {
    const [options, listeners] = connectArguments(args)
    if (options.path) return connect.apply(socket, args)
    if (isIP(options.host) && !allows(options.host)) {
      // As for any failed connection, writes wait and the error comes as an event.
      socket.connecting = true
      process.nextTick(() => socket.destroy(refusal(options.host)))
      return socket
    }
    return connect.call(
      socket,
      { ...options, lookup: checkedLookup(options.lookup ?? dns.lookup, allows) },
      ...listeners,
    )
  })
}

function guardUdp(dgram, allows) {
  for (const name of ['send', 'connect']) {
    wrap(dgram.Socket.prototype, name, (original, socket, args) => {
      const host = args.slice(1).findLast((argument) => typeof argument === 'string')
      if (host && !allows(host)) throw refusal(host)
      return original.apply(socket, args)
    })
  }
}

function guardDns(api, allows, refuse) {
  // Looking up an address asks no server, and listening on one does it.
  wrap(api, 'lookup', (lookup, self, args) =>
    !args[0] || isIP(args[0]) || allows(args[0]) ? lookup.apply(self, args) : refuse(args),
  )
  // Every other query goes to a name server, whatever it asks for.
  for (const owner of [api, api.Resolver.prototype]) {
    for (const name of Object.getOwnPropertyNames(owner).filter((key) => DNS_QUERY.test(key))) {
      wrap(owner, name, (_original, _self, args) => refuse(args))
    }
  }
}

function guardNetwork({ net, dns, dgram }, allows = isLoopback) {
  guardTcp(net, dns, allows)
  guardUdp(dgram, allows)
  guardDns(dns, allows, (args) => process.nextTick(args.at(-1), refusal(args[0])))
  guardDns(dns.promises, allows, (args) => Promise.reject(refusal(args[0])))
}

/** Keeps `flag` in the NODE_OPTIONS of threads and processes that are given an environment of their own. */
function guardOffspring({ childProcess, threads }, flag) {
  const withFlag = (given = '') => (given.includes(flag) ? given : `${flag} ${given}`.trim())
  const guardOptions = (options) =>
    options?.env && typeof options.env === 'object'
      ? { ...options, env: { ...options.env, NODE_OPTIONS: withFlag(options.env.NODE_OPTIONS) } }
      : options

  for (const name of ['spawnSync', 'execSync', 'execFileSync']) {
    wrap(childProcess, name, (original, self, args) => original.apply(self, args.map(guardOptions)))
  }
  // spawn, exec, execFile and fork all end here.
  wrap(childProcess.ChildProcess.prototype, 'spawn', (spawn, child, [options]) => {
    const prefix = 'NODE_OPTIONS='
    const given = options.envPairs.find((pair) => pair.startsWith(prefix))
    const others = options.envPairs.filter((pair) => pair !== given)
    return spawn.call(child, { ...options, envPairs: [...others, prefix + withFlag(given?.slice(prefix.length))] })
  })
  threads.Worker = new Proxy(threads.Worker, {
    construct: (Worker, [file, options], target) => Reflect.construct(Worker, [file, guardOptions(options)], target),
  })
}

module.exports = { guardNetwork, guardOffspring, isGuarded: (method) => wrappers.has(method) }
