//! Enums whose variants have fixed names in flags and files. strum and serde derive the names.

/// Gives enums that derive strum's `VariantArray` and `IntoStaticStr` their `ALL`, `name` and `FromStr`.
macro_rules! has_names {
    ($($type:ident),*) => {$(
        impl $type {
            /// Every variant.
            pub const ALL: &[Self] = <Self as strum::VariantArray>::VARIANTS;

            /// The name used in flags and files.
            pub fn name(self) -> &'static str {
                self.into()
            }
        }

        impl std::str::FromStr for $type {
            type Err = $crate::Error;
            fn from_str(name: &str) -> Result<Self, Self::Err> {
                $crate::names::find(Self::ALL, name)
            }
        }
    )*};
}
pub(crate) use has_names;

/// The one of `all` that has this name, or an error that lists their names.
pub(crate) fn find<T: Copy + Into<&'static str>>(all: &[T], name: &str) -> Result<T, crate::Error> {
    all.iter().copied().find(|&variant| variant.into() == name).ok_or_else(|| {
        let names: Vec<&str> = all.iter().map(|&variant| variant.into()).collect();
        crate::Error::Setting(format!("'{name}' is not one of: {}", names.join(", ")))
    })
}
