"""Thai words in random order, among them loanwords that hold a known word."""

import random

_KNOWN = "ฉัน เขา เรา กิน ไป มา บ้าน น้ำ ข้าว ดี มาก วัน คน รถ ใหม่ ซื้อ ชอบ ที่ และ โค ซอ ปี นา ตา"
KNOWN = _KNOWN.split()
LOANWORDS = ["ไมโครซอฟต์", "บานาน่า", "กีตาฮู"]


def sentences(count, seed=0):
    chance = random.Random(seed)
    made = []
    for _ in range(count):
        words = chance.choices(KNOWN, k=chance.randint(5, 8))
        if chance.random() < 0.3:
            words.insert(chance.randint(0, len(words)), chance.choice(LOANWORDS))
        made.append(words)
    return made
