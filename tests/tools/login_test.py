"""Logging in with JSON Web Tokens, which PyJWT makes."""

import base64
import hmac
import json
import os
import time

import jwt
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from support.programs import TOOL
from support.servers import ServerTest
from support.sync_wire import WELCOME, hello, hello_2

SECRET = "s" * 32
RSA = rsa.generate_private_key(65537, 2048)
EC = ec.generate_private_key(ec.SECP256R1())
NAMES = {"issuer": "https://login.example.com", "audience": "shop"}


def public_pem(key):
    form = serialization.PublicFormat.SubjectPublicKeyInfo
    return key.public_key().public_bytes(serialization.Encoding.PEM, form).decode()


def encoded(content):
    return base64.urlsafe_b64encode(content).rstrip(b"=").decode()


def jwk_of(key, **more):
    numbers = key.public_key().public_numbers()
    if isinstance(key, rsa.RSAPrivateKey):
        return {"kty": "RSA", "n": encoded(numbers.n.to_bytes(256, "big")), "e": "AQAB", **more}
    x, y = (encoded(it.to_bytes(32, "big")) for it in (numbers.x, numbers.y))
    return {"kty": "EC", "crv": "P-256", "x": x, "y": y, **more}


def token(key=SECRET, algorithm="HS256", headers=None, **changes):
    claims = {"iss": NAMES["issuer"], "aud": "shop", "sub": "ann", "exp": time.time() + 600, **changes}
    return jwt.encode({name: it for name, it in claims.items() if it is not None}, key, algorithm, headers)


class Login(ServerTest):
    def verdict(self, text):
        """The same in both protocols."""
        answers = [self.exchange(self.open_socket(1), hello(text)), self.exchange(self.open_socket(2), hello_2(text))]
        verdicts = {"in" if it[0] == WELCOME else it[6:].decode() for it in answers}
        self.assertEqual(len(verdicts), 1)
        return verdicts.pop()

    def test_each_algorithm_and_each_check(self):
        files = [{"publicKey": self.write(f"{i}.pem", public_pem(key))} for i, key in enumerate((RSA, EC))]
        self.serve(tokens=["static"], jwt={**NAMES, "keys": [{"secret": SECRET}, *files]})
        good = token()
        other_claims = token(sub="root").split(".")[1]
        confused = encoded(b'{"alg":"HS256"}') + "." + other_claims
        confused += "." + encoded(hmac.digest(public_pem(RSA).encode(), confused.encode(), "sha256"))
        wrong = "its token is missing or wrong"
        for text, verdict in [
            ("static", "in"),
            (good, "in"),
            (token(RSA, "RS256"), "in"),
            (token(EC, "ES256", aud=["other", "shop"], nbf=time.time()), "in"),
            (token(iss="other"), "its token is from another issuer"),
            (token(aud="other"), "its token is for another audience"),
            (token(aud=None), "its token is for another audience"),
            (token(exp=time.time() - 1), "its token has expired"),
            (token(exp=None), "its token has no expiry"),
            (token(exp="never"), "its token has no expiry"),
            (token(nbf=time.time() + 600), "its token is not valid yet"),
            (token(sub=None), "its token has no subject"),
            (token(sub="x" * 256), "the claim sub must be a string of at most 255 bytes"),
            (token("t" * 32), wrong),
            (token(algorithm="HS512"), wrong),
            (token(None, "none"), wrong),
            (token(headers={"crit": ["x"]}), wrong),
            (token(ec.generate_private_key(ec.SECP256R1()), "ES256"), wrong),
            (token(EC, "ES256")[:-4], wrong),
            (confused, wrong),
            (".".join([good.split(".")[0], other_claims, good.split(".")[2]]), wrong),
            *((it, wrong) for it in ["", ".", "..", "a.b.c", good + ".", good[:-1], "é.é.é"]),
        ]:
            self.assertEqual(self.verdict(text), verdict, text)

    def test_a_jwks_file_is_read_again_when_it_changes(self):
        def publish(text):
            os.utime(self.folder / self.write("keys.json", text), (0, time.time() + len(text)))

        unusable = [{"kty": "OKP"}, jwk_of(EC, use="enc"), jwk_of(RSA, alg="PS256")]
        publish("\ufeff" + json.dumps({"keys": [*unusable, jwk_of(RSA, kid="one", alg="RS256")]}))
        self.serve(jwt={**NAMES, "jwks": "keys.json"})
        tokens = [token(RSA, "RS256", {"kid": "one"}), token(RSA, "RS256", {"kid": "two"}), token(EC, "ES256")]
        self.assertEqual([self.verdict(it) == "in" for it in tokens], [True, False, False])
        for text in json.dumps({"keys": [jwk_of(EC, kid="two")]}), '{"keys": [':
            publish(text)
            self.assertEqual([self.verdict(it) == "in" for it in tokens], [False, False, True])

    def test_the_rules_see_nested_claims_and_lists(self):
        rule = "name in $user.shop.items or 'buyer' in $user['https://example.com/roles']"
        self.serve(jwt={**NAMES, "keys": [{"secret": SECRET}]}, rules={"Item": {"read": rule, "write": rule}})
        for name in "milk", "wine":
            self.shopping("all", "add", name)
        self.shopping("all", "sync", self.address, token(**{"https://example.com/roles": ["cook", "buyer"]}))
        self.shopping("some", "sync", self.address, token(sub="bob", shop={"items": ["milk", "tea"]}))
        self.assertEqual(self.shopping("some", "list").stdout, "[ ] 1 milk\n")
        self.shopping("some", "sync", self.address, token(sub="cat"))
        self.assertEqual(self.shopping("some", "list").stdout, "")

    def test_a_weak_or_incomplete_config_is_refused(self):
        weak = self.write("weak.pem", public_pem(rsa.generate_private_key(65537, 1024)))
        curve = self.write("curve.pem", public_pem(ec.generate_private_key(ec.SECP384R1())))
        off_the_curve = self.write("bad.json", json.dumps({"keys": [{**jwk_of(EC), "y": encoded(bytes(32))}]}))
        for settings, cause in [
            ({"issuer": "i", "keys": [{"secret": SECRET}]}, "needs an issuer, an audience"),
            ({**NAMES, "keys": [{"secret": "short"}]}, "at least 32 bytes"),
            ({**NAMES, "keys": [{"publicKey": weak}]}, "2,048 bits"),
            ({**NAMES, "keys": [{"publicKey": curve}]}, "P-256"),
            ({**NAMES, "keys": [{"publicKey": "none.pem"}]}, "does not exist"),
            ({**NAMES, "jwks": self.write("empty.json", "{}")}, "has no key"),
            ({**NAMES, "jwks": off_the_curve}, "is no public key"),
        ]:
            result = self.call(TOOL, "serve", "--config", self.configure(jwt=settings), status=1, timeout=60)
            self.assertIn(cause, result.stderr)
