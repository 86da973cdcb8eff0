package main

import (
	"fmt"
	"math/rand/v2"
)

// A shape makes the key and value of one record.
type shape func(index int, random *rand.Rand) (key, value []byte)

var shapes = map[string]shape{"small": smallRecord, "json": jsonEvent}

// No key, and 100 random letters.
func smallRecord(_ int, random *rand.Rand) (key, value []byte) {
	value = make([]byte, 100)
	for at := range value {
		value[at] = 'a' + byte(random.IntN(26))
	}
	return nil, value
}

var (
	events    = []string{"page_view", "add_to_cart", "checkout", "search", "purchase"}
	countries = []string{"US", "DE", "BR", "IN", "JP", "GB", "FR", "NG"}
	devices   = []string{"android", "ios", "desktop", "tablet"}
)

// An 8-byte key and a JSON event of about 300 bytes. Its random ids keep it from compressing unusually well.
func jsonEvent(index int, random *rand.Rand) (key, value []byte) {
	pick := func(words []string) string { return words[random.IntN(len(words))] }
	user := random.IntN(10_000_000)
	key = fmt.Appendf(nil, "u%07d", user)
	value = fmt.Appendf(make([]byte, 0, 320),
		`{"event_id":"%016x%016x","session_id":"%016x","user_id":%d,"type":"%s","occurred_at":%d,`+
			`"page":"/catalog/products/%d","country":"%s","device":"%s","amount":%d.%02d,"currency":"USD",`+
			`"quantity":%d,"app_version":"4.%d.0","consent":true}`,
		random.Uint64(), random.Uint64(), random.Uint64(), user, pick(events), 1_700_000_000_000+index,
		random.IntN(100_000), pick(countries), pick(devices), random.IntN(500), random.IntN(100),
		1+random.IntN(5), random.IntN(20))
	return key, value
}
