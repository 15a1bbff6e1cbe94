"""ISO 4217 currencies, also those that have been withdrawn, since a store may have invoices in one."""

from __future__ import annotations

from ...model.errors import InputError
from ...model.money import Currency

# Every code of ISO 4217 from April 2022 to January 2026, by its decimal places. Never remove one.
_CODES_BY_DIGITS = {
    0: "BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX UYI VND VUV XAF XOF XPF",
    2: (
        "AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BMD BND BOB BOV BRL BSD BTN BWP BYN BZD CAD "
        "CDF CHE CHF CHW CNY COP COU CRC CUC CUP CVE CZK DKK DOP DZD EGP ERN ETB EUR FJD FKP GBP GEL GHS GIP "
        "GMD GTQ GYD HKD HNL HRK HTG HUF IDR ILS INR IRR JMD KES KGS KHR KPW KYD KZT LAK LBP LKR LRD LSL MAD "
        "MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN MXV MYR MZN NAD NGN NIO NOK NPR NZD PAB PEN PGK PHP PKR "
        "PLN QAR RON RSD RUB SAR SBD SCR SDG SEK SGD SHP SLE SLL SOS SRD SSP STN SVC SYP SZL THB TJS TMT TOP "
        "TRY TTD TWD TZS UAH USD USN UYU UZS VED VES WST XAD XAG XAU XBA XBB XBC XBD XCD XCG XDR XPD XPT XSU "
        "XTS XUA XXX YER ZAR ZMW ZWG ZWL "
    ),
    3: "BHD IQD JOD KWD LYD OMR TND",
    4: "CLF UYW",
}
_DIGITS = {code: digits for digits, codes in _CODES_BY_DIGITS.items() for code in codes.split()}


def currency_code(text: str, field: str) -> str:
    if _find(text.upper()) is None:
        raise InputError(f"{text!r:.40} is not an ISO 4217 currency, such as USD or EUR", field)
    return text.upper()


def currency(code: str | None) -> Currency:
    if code is None:
        return Currency()
    return _find(code) or Currency(code)


def _find(code: str) -> Currency | None:
    if code in _DIGITS:
        return Currency(code, _DIGITS[code])
    import iso4217  # for codes that are newer; reading its table takes a moment

    if code not in iso4217.raw_table:
        return None
    digits = iso4217.Currency(code).exponent
    return Currency(code) if digits is None else Currency(code, digits)
